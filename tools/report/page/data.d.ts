/* What html_report.c puts into the page. docs/reference.md explains the keys of a result. */

declare const Chart: typeof import('chart.js').Chart | undefined;

interface Bounded {
    speedup: number;
    speedup_low: number;
    speedup_high: number;
}

interface Opportunity extends Bounded {
    kind: string;
    name: string;
    warp: string;
    file: string | null;
    line: number | null;
    confirmed: number | null;
    cpu_share: number;
    curve: { removed: number; speedup: number }[];
    caller?: string;
    function?: string;
}

/* Under --once it has only `cores` and `warped_seconds`. */
interface Projection extends Bounded {
    cores: number;
    warped_seconds: number;
    baseline_seconds: number;
}

interface Region {
    name: string;
    entries: number;
    progress: number;
    seconds: number;
    waiting_seconds: number;
    file?: string;
    line?: number;
    samples?: number;
    throughput?: number;
    latency_median_seconds?: number;
    latency_p99_seconds?: number;
    baseline_seconds?: number;
    baseline_throughput?: number;
}

interface SimulatedSide {
    machine: { name: string; cores: number };
    ipc: number;
    ipc_low: number;
    ipc_high: number;
    seconds: number | null;
    seconds_low?: number;
    seconds_high?: number;
}

interface SimulatedPlace {
    name: string;
    file: string | null;
    line: number | null;
    cycle_share: number;
}

interface SimulatedRow extends SimulatedPlace {
    cpi: number;
    stack: Record<
        'issue' | 'dependence' | 'branch' | 'fetch' | 'llc' | 'dram' | 'coherence',
        number
    >;
    l1d_misses: number;
    llc_misses: number;
    invalidations: number;
    cost_ratio?: number;
}

interface ContendedLine {
    name: string;
    address: string;
    sharing: string;
    false_share: number;
    cores: number;
    sites: SimulatedPlace[];
}

interface Simulation extends SimulatedSide {
    samples: number;
    baseline?: SimulatedSide;
    total: SimulatedRow;
    regions: SimulatedRow[];
    functions: SimulatedRow[];
    lines: ContendedLine[];
    applied?: {
        kind: string;
        warp: string | null;
        cores: number;
        ratios: { region: string | null; ratio: number }[];
    }[];
}

interface Result {
    simulation?: Simulation;
    version: string;
    command: string;
    valid?: boolean;
    warnings?: string[];
    measured?: { seconds: number; cores: number };
    model_error?: number;
    window?: { start_seconds: number; seconds: number };
    counters?: { threads?: number; events?: number; samples?: number };
    configuration?: {
        program: string[];
        warps?: { warp: string }[];
        runs?: number;
        once?: boolean;
    };
    regions?: Region[];
    projections?: Projection[];
    each?: { warp: string; projections: Projection[] }[];
    cores?: number;
    projected_seconds?: number;
    opportunities?: Opportunity[];
    scaling?: ScalingPoint[];
    cap?: { kind: string; name: string | null; cores: number; parallelism: number } | null;
    combination?: { warps: string[]; speedup: number };
}

interface Finding {
    warp: string;
    rank: number;
    brief: string;
    file: string;
    line: number;
    command: string;
}

interface ScalingPoint {
    cores: number;
    seconds: number;
}

interface ScalingCurve {
    warp: string | null;
    points: ScalingPoint[];
}

interface LockUsage {
    name: string;
    file: string | null;
    line: number;
    holds: number;
    threads: number;
    held_seconds: number;
    waiting_seconds: number;
}

interface Timeline {
    warp: string | null;
    seconds: number;
    /* For each run of equal columns: its length, a level for each part, and a label's index. */
    lanes: number[][];
    critical: { name: string; is_code: boolean; share: number }[];
}

interface Threads {
    names: string[];
    labels: string[];
    columns: number;
    levels: number;
    /* At the end of each timeline, and in no column. */
    tail_seconds: number;
    timelines: Timeline[];
}

interface SourceFile {
    file: string;
    note: string | null;
    cpu_share: number;
    lines: [line: number, own: number, total: number, text: string][];
}

interface ReportData {
    result: Result;
    verdict: string;
    doubts: string;
    findings: Finding[];
    sources: SourceFile[];
    notes: string[];
    locks?: LockUsage[];
    scaling?: ScalingCurve[];
    /* Finer than the result's, for the best few. */
    speedups?: Pick<Opportunity, 'warp' | 'curve'>[];
    threads?: Threads;
}

interface Column<Row> {
    heading: string;
    /* What it is sorted and searched by. A missing value sorts last. */
    value: (row: Row) => string | number | null | undefined;
    show?: (row: Row) => Node | string;
    className?: string;
}

interface Series {
    name: string;
    warp: string | null;
    points: { x: number; y: number }[];
}
