import { type CallToolResult, McpServer } from '@modelcontextprotocol/server';
import { z } from 'zod';
import type { Pipeline } from '../../api/pipeline.js';
import { shorten } from '../../common/errors.js';
import { oneLine } from '../../common/text.js';
import { version } from '../../common/version.js';
import type { DocumentText } from '../../runtime/document-text.js';
import { parseSearchRequest, type SearchRequest } from '../../search/request.js';
import { columnsSchema, type SearchResponse } from '../../search/response.js';
import { buildFilterSchema } from './filter-schema.js';

/** In characters. All of it goes into an agent's context. */
const MAX = { excerpt: 1000, text: 20_000, metadata: 2000, title: 80 };

/** The index, as one caller may see it. */
export interface ToolBackend {
  search(request: SearchRequest, signal: AbortSignal): Promise<SearchResponse>;
  readText(id: string, table: string | undefined): Promise<DocumentText>;
  /** What the agent is told of an error. */
  explain(error: unknown): string;
}

const ANNOTATIONS = {
  readOnlyHint: true,
  destructiveHint: false,
  idempotentHint: true,
  openWorldHint: false,
};

const documentFields = {
  id: z.string(),
  table: z.string().optional(),
  title: z.string(),
  url: z.string().describe('Empty if the document has no address.'),
  text: z.string(),
  metadata: columnsSchema,
};

const searchOutput = z.object({
  results: z.array(z.object(documentFields)),
  warnings: z.array(z.string()).optional(),
});

const fetchInput = z.strictObject({
  id: z.string().max(8192).describe('The id of a search result.'),
  table: z.string().max(255).optional().describe("That result's table, if it has one."),
  offset: z.int().min(0).default(0).describe('To read on in a long text, the nextOffset of the part before.'),
});

const fetchOutput = z.object({
  ...documentFields,
  nextOffset: z.int().optional().describe('Present if the text goes on.'),
});

/** Gives a function that makes a server with the tools `search` and `fetch`. Those names and fields are what ChatGPT asks for. */
export function createServerFactory({
  metadata: { name },
  spec,
}: Pipeline): (backend: ToolBackend) => McpServer {
  const about = spec.description ?? `The index "${name}".`;
  const filter = buildFilterSchema(spec.document);
  const searchInput = z.strictObject({
    query: z.string().describe('A question in plain words, or a code or name to look up.'),
    limit: z.int().min(1).max(20).default(10).describe('The most results.'),
    ...(filter && { filter: filter.optional() }),
  });

  return (backend) => {
    const server = new McpServer(
      { name: `rag-operator-${name}`, version },
      { instructions: about, capabilities: { tools: { listChanged: false } } },
    );
    server.registerTool(
      'search',
      {
        title: `Search ${name}`,
        description: `${about}\n\nFinds its documents by keyword and by meaning, the best first, each with the passage that matched. Use fetch to read one whole.`,
        inputSchema: searchInput,
        outputSchema: searchOutput,
        annotations: ANNOTATIONS,
      },
      (input, { mcpReq }) =>
        toResult(backend, async () => {
          const { hits, warnings } = await backend.search(parseSearchRequest(input), mcpReq.signal);
          return { results: hits.map((hit) => toDocument(hit, shorten(hit.text, MAX.excerpt))), warnings };
        }),
    );
    server.registerTool(
      'fetch',
      {
        title: `Read a document of ${name}`,
        description: `${about}\n\nGives the text of a document that search has found, ${MAX.text} characters at a time.`,
        inputSchema: fetchInput,
        outputSchema: fetchOutput,
        annotations: ANNOTATIONS,
      },
      ({ id, table, offset }) =>
        toResult(backend, async () => {
          const document = await backend.readText(id, table);
          const { text } = document;
          const end = offset + MAX.text - Number(/[\uDC00-\uDFFF]/.test(text.charAt(offset + MAX.text)));
          return {
            ...toDocument(document, text.slice(offset, end)),
            nextOffset: end < text.length ? end : undefined,
          };
        }),
    );
    return server;
  };
}

function toDocument(
  { id, table, title, url = '', text: whole, metadata }: DocumentText,
  text: string,
): z.output<z.ZodObject<typeof documentFields>> {
  let room = MAX.metadata;
  const fitting = Object.entries(metadata).filter((entry) => {
    const { length } = JSON.stringify(entry);
    return length <= room && (room -= length) >= 0;
  });
  const firstLine = oneLine(shorten(whole.slice(0, 2 * MAX.title).split('\n')[0] ?? '', MAX.title));
  return {
    id,
    table,
    title: title ?? (firstLine || id),
    url,
    text: text.toWellFormed(),
    metadata: Object.fromEntries(fitting),
  };
}

/** Both as structured content and as JSON text, since clients read one or the other. */
async function toResult(backend: ToolBackend, work: () => Promise<object>): Promise<CallToolResult> {
  try {
    const text = JSON.stringify(await work());
    return {
      content: [{ type: 'text', text }],
      structuredContent: JSON.parse(text) as Record<string, unknown>,
    };
  } catch (error) {
    return { content: [{ type: 'text', text: backend.explain(error) }], isError: true };
  }
}
