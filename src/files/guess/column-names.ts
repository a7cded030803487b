// What a column's name says of it. The patterns are for the words that `toWords` gives, and most look at the last one.

export const TITLE_NAME =
  /(^| )(title|headline|heading|subject|titel|titre|titulo)$|^((product|item|full|display) )?name$/;
export const PROSE_NAME =
  /(^| )(summary|description|desc|body|text|content|question|answer|note|comment|abstract|overview|quote|review|message|bio|plot|synopsis|excerpt)s?$/;
export const PROPER_NAME =
  /name$|(^| )(names|(author|artist|director|writer|creator|composer|actor|speaker|publisher|brand|manufacturer|maker|vendor|supplier|album|tag|keyword)s?|cast|company|organi[sz]ation|city)$/;
export const ID_NAME =
  /(^| )(id|key|sku|code|slug|isbn\d*|number|no|nr|[ug]uid|ean|upc|asin|doi|iata|hash|handle)$|^(isbn|id) /;
export const PICTURE_NAME = /image|img|photo|picture|thumb|icon|avatar|logo|cover|poster/;

const SECRET_NAME = /passw(or)?d|secret|(^| )(token|salt|ssn|api ?key)($| )/;

/** `imageURL`, `image_url` and `Image URL` all give "image url". */
export function toWords(name: string): string {
  return name
    .slice(0, 256)
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();
}

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(toWords(name));
}
