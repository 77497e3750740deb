/* The sections of a simulation: its figures, CPI stacks, and contended cache lines. */

/** @type {[keyof SimulatedRow['stack'], string][]} */
const STACK_PARTS = [
    ['issue', 'Issue'],
    ['dependence', 'Dependences'],
    ['branch', 'Mispredictions'],
    ['fetch', 'Instruction misses'],
    ['llc', 'Last level'],
    ['dram', 'DRAM'],
    ['coherence', 'Sharing'],
];

/** @type {(digits: number) => (value: number) => string} */
const fixed = digits => value => value.toFixed(digits);

/** @type {(row: SimulatedRow, most: number) => HTMLElement} */
const cpiStack = (row, most) =>
    make(
        'div',
        { class: 'meter' },
        make('b', {}, row.cpi.toFixed(2)),
        make(
            'span',
            { class: 'track stack' },
            ...STACK_PARTS.map(([key, name]) =>
                make('span', {
                    style: `width: ${percent(row.stack[key] / most, 1)}; background: var(--stack-${key})`,
                    title: `${name}: ${row.stack[key].toFixed(2)}`,
                }),
            ),
        ),
    );

/** @type {(simulation: Simulation) => HTMLElement} */
const simulatedSection = simulation => {
    const { baseline, applied, samples } = simulation;
    if (applied) {
        const rows = applied.flatMap(({ kind, warp, cores, ratios }) =>
            ratios.map(item => ({ ...item, cores, trial: warp ?? kind })),
        );
        /** @type {Column<typeof rows[0]>[]} */
        const columns = [
            { heading: 'Applied to', value: row => row.trial },
            numberColumn('Cores', row => row.cores, String),
            { heading: 'Region', value: row => row.region ?? '(outside any)', className: 'name' },
            numberColumn('Cost beside the host\u2019s', row => row.ratio, fixed(3)),
        ];
        return section(
            'simulated',
            'Simulated',
            rows.length
                ? 'These ratios come from the simulator. All else in the projections is measured natively.'
                : 'No projection rests on the simulation.',
            rows.length > 0 && sortableTable('Simulated', rows, columns),
        );
    }
    const sides = baseline
        ? [
              { ...baseline, label: 'Baseline' },
              { ...simulation, label: 'Supposed' },
          ]
        : [{ ...simulation, label: 'As it is' }];
    /** @type {Column<SimulatedSide & {label: string}>[]} */
    const columns = [
        { heading: 'Program', value: side => side.label },
        { heading: 'Machine', value: side => side.machine.name, className: 'name' },
        numberColumn('Cores', side => side.machine.cores, String),
        numberColumn('IPC', side => side.ipc, fixed(3)),
        {
            heading: '95% interval',
            value: side => (samples > 1 ? side.ipc_low : null),
            show: side => `${side.ipc_low.toFixed(3)}\u2013${side.ipc_high.toFixed(3)}`,
            className: 'number faint',
        },
        numberColumn('Time', side => side.seconds, duration),
        {
            heading: 'Its interval',
            value: side => (samples > 1 ? side.seconds_low : null),
            show: side =>
                `${duration(side.seconds_low ?? 0)}\u2013${duration(side.seconds_high ?? 0)}`,
            className: 'number faint',
        },
    ];
    return section(
        'simulated',
        'Simulated',
        `From ${counted(samples, 'sample')}. IPC is useful instructions a cycle, over all cores.`,
        sortableTable('Simulated', sides, columns, { searched: false }),
    );
};

/** @type {(sources: SourceFile[], simulation: Simulation) => HTMLElement} */
const cycleSection = (sources, { total, regions, functions, baseline }) => {
    const rows = [
        { ...total, name: 'all', kind: '' },
        ...regions.map(row => ({ ...row, kind: 'region' })),
        ...functions.map(row => ({ ...row, kind: 'function' })),
    ].filter(row => row.kind !== 'function' || row.cycle_share >= 0.001);
    const most = Math.max(...rows.filter(row => row.cycle_share >= 0.01).map(row => row.cpi));
    /** @type {Column<SimulatedRow & {kind: string}>[]} */
    const columns = [
        {
            heading: 'Code',
            value: row => row.name,
            className: 'name',
            show: row =>
                make(
                    'span',
                    {},
                    row.kind && make('span', { class: 'kind' }, row.kind),
                    make('code', {}, shortened(row.name)),
                ),
        },
        numberColumn('Cycles', row => row.cycle_share, percent),
        {
            heading: 'CPI',
            value: row => row.cpi,
            show: row => cpiStack(row, Math.max(most, row.cpi)),
        },
        numberColumn('L1D misses', row => row.l1d_misses, fixed(1)),
        numberColumn('LLC misses', row => row.llc_misses, fixed(1)),
        numberColumn('Invalidations', row => row.invalidations, fixed(1)),
        numberColumn('Cost supposed', row => row.cost_ratio, times),
        placeColumn(sources),
    ];
    return section(
        'cycles',
        'Cycles',
        `Where ${baseline ? 'the baseline\u2019s' : 'the'} simulated cycles go. Misses and invalidations are for each 1,000 instructions.`,
        legend(
            STACK_PARTS.map(([key, name]) => [name, `var(--stack-${key})`]),
            '',
        ),
        sortableTable('Cycles', rows, columns),
    );
};

/** @type {(sources: SourceFile[], lines: ContendedLine[]) => HTMLElement} */
const sharingSection = (sources, lines) => {
    const rows = lines.flatMap(line => line.sites.map(site => ({ ...site, of: line })));
    /** @type {Column<typeof rows[0]>[]} */
    const columns = [
        {
            heading: 'Cache line',
            value: row => row.of.name,
            show: row => make('code', { title: row.of.address }, shortened(row.of.name)),
            className: 'name',
        },
        {
            heading: 'Sharing',
            value: ({ of }) =>
                of.sharing === 'mixed' ? `${percent(of.false_share)} false` : of.sharing,
        },
        numberColumn('Cores', row => row.of.cores, String),
        {
            heading: 'Cycles',
            value: row => row.cycle_share,
            show: row => meter(percent(row.cycle_share, 1), row.cycle_share, 'cpu'),
        },
        {
            heading: 'Used in',
            value: row => row.name,
            show: row => make('code', {}, shortened(row.name)),
            className: 'name',
        },
        placeColumn(sources),
    ];
    return section(
        'sharing',
        'Sharing',
        rows.length
            ? 'Lines that cores take from one another. Sharing is false where they want different bytes, and padding ends it.'
            : 'No cache line was fought over.',
        rows.length > 0 && sortableTable('Sharing', rows, columns, { most: 8 }),
    );
};

/** @type {(result: Result) => Simulation|undefined} */
const simulationOf = result =>
    result.command === 'sim'
        ? /** @type {Simulation} */ (/** @type {unknown} */ (result))
        : result.simulation;

/** @type {(data: ReportData) => HTMLElement[]} */
const simulationSections = ({ result, sources }) => {
    const simulation = simulationOf(result);
    return simulation
        ? [
              simulatedSection(simulation),
              cycleSection(sources, simulation),
              sharingSection(sources, simulation.lines),
          ]
        : [];
};
