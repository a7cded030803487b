import type { DocumentSpec } from '../../api/spec/document.js';
import { ID_NAME, isSecretName, PICTURE_NAME, toWords } from './column-names.js';
import type { ColumnKind, ColumnProfile } from './profile-columns.js';

const MAX_METADATA = 8;
const MAX_IN_TEMPLATE = 40;
/** Where APIs keep a row's own fields. Under another name, a title is that of something else. */
const OWN_FIELDS = /^(properties|attributes|fields|data|_source)\.[^.]+$/;

/** A first `spec.document`: titles, names and prose go into the template, and short values into the metadata. */
export function suggestDocument(profiles: ColumnProfile[], key: string[]): Partial<DocumentSpec> {
  const exclude = profiles
    .filter(({ name, nested }) => !nested && isSecretName(name) && !key.includes(name))
    .map(({ name }) => name);
  const usable = profiles.filter(
    ({ name }) => (key.includes(name) || !isSecretName(name)) && name.length <= 256,
  );
  const quotable = usable.filter(({ name }) => !/[{}|]|^[#/>!.\s]|\s$/.test(name));
  const having = (kind: ColumnKind): ColumnProfile[] => quotable.filter((profile) => profile.kind === kind);

  const titles = having('title').sort((a, b) => toWords(a.name).length - toWords(b.name).length);
  const wordy = [...titles, ...having('name'), ...having('prose').sort((a, b) => a.length - b.length)];
  const labels = having('label').filter(({ name }) => !ID_NAME.test(toWords(name)));
  const text = (wordy.length > 0 ? wordy : labels).slice(0, MAX_IN_TEMPLATE);
  const formats = text.flatMap(({ name, format }) => (format ? [[name, format] as const] : []));

  // The parts of a key are worth filtering on, and the whole of one is not.
  const others = usable.filter(({ name }) => name !== key.join());
  const metadata = chooseMetadata(others);
  const types = others.flatMap(({ name, nested, types: [type] }) =>
    type && !nested && !key.includes(name) ? [[name, type] as const] : [],
  );
  const title = titles.find(({ name, nested }) => !nested || OWN_FIELDS.test(name));
  const url = having('url').find(({ name, variety }) => variety > 0.9 && !PICTURE_NAME.test(toWords(name)));
  return {
    key,
    ...(text.length > 0 && { template: text.map(toReference).join('\n\n') }),
    ...(formats.length > 0 && { formats: Object.fromEntries(formats) }),
    ...(title && { title: toReference(title) }),
    ...(url && { url: toReference(url) }),
    ...(metadata.length > 0 && { metadata: metadata.map(({ name }) => name) }),
    ...(types.length > 0 && { types: Object.fromEntries(types) }),
    ...(exclude.length > 0 && { exclude }),
  };
}

/** Where there are too many, labels and figures each get a share. */
function chooseMetadata(profiles: ColumnProfile[]): ColumnProfile[] {
  const labels = profiles.filter(({ kind, variety }) => kind === 'label' || (kind === 'name' && variety < 1));
  const scalars = profiles.filter(({ kind }) => kind === 'scalar');
  const chosen = labels.slice(0, Math.max(MAX_METADATA / 2, MAX_METADATA - scalars.length));
  chosen.push(...scalars.slice(0, MAX_METADATA - chosen.length));
  return profiles.filter((profile) => chosen.includes(profile));
}

function toReference({ name }: ColumnProfile): string {
  return `{{${name}}}`;
}
