// The parts of the API's replies that the page reads, for the type checker alone; /openapi.json has them in full.

interface Parameter {
  name: string;
  description: string;
  schema: {
    type: string;
    default?: string | number | boolean;
    enum?: string[];
    examples?: string[];
    minimum?: number;
    maximum?: number;
  };
}

interface FormatRow {
  name: string;
  min_feature_level: string;
  optional: boolean;
  block_compressed: boolean;
}

interface FormatTable {
  formats: FormatRow[];
  feature_levels: { name: string }[];
}

interface Problem {
  code: string;
  detail: string;
  rule?: string;
  would_pass?: string[];
}

interface Extent {
  width: number;
  height: number;
  depth: number;
}

interface Subresource extends Extent {
  layer: number;
  level: number;
  bytes: number;
}

interface Inspection extends Extent {
  container: string;
  format: string;
  layers: number;
  shape: string;
  mip_levels: number;
  subresources: Subresource[];
  output: (Extent & { format: string; subresources: Subresource[] }) | null;
}

interface Stats {
  backend: string;
  texels_total: number;
  queue_depth: number;
  workers: number;
  busy_workers: number;
  backlog_jobs: number;
}

/** The options that were set, as a query string has them. */
type Options = Readonly<Record<string, string>>;

/** A converted texture. */
interface Chain {
  dds: Blob;
  headers: Headers;
  facts: Inspection;
  /** One layer's levels, largest first. */
  levels: Subresource[];
  milliseconds: number;
}

/** How chains are looked at. Both panes share one. */
interface View {
  /** Null for the whole chain. */
  level: number | null;
  layer: number;
  slice: number;
  channel: string;
  exposure: number;
}

/** Why a choice would be refused, in a few words and in a sentence. */
interface Mark {
  brief: string;
  detail: string;
}
