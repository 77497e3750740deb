/* The answer, and the sections that are tables. */

/** @type {(result: Result) => string} */
const commandLine = result =>
    (result.configuration?.program ?? [])
        .map(word => (/^\S+$/.test(word) ? word : `'${word}'`))
        .join(' ');

/** @type {(error: number) => string} */
const signedPercent = error => `${error > -0.0005 ? '+' : '\u2212'}${percent(Math.abs(error), 1)}`;

/** @type {(data: ReportData) => HTMLElement} */
const answerSection = ({ result, verdict, doubts }) => {
    const { measured, projected_seconds, cores, counters, model_error, warnings = [] } = result;
    /** @type {[string, Node|string|false|0|undefined][]} */
    const facts = [
        [
            result.command === 'profile' || result.configuration?.once || result.window
                ? 'Measured, under the runtime'
                : 'Measured',
            measured && `${duration(measured.seconds)} on ${counted(measured.cores, 'core')}`,
        ],
        [
            'Projected, as it is',
            projected_seconds && `${duration(projected_seconds)} on ${counted(cores ?? 0, 'core')}`,
        ],
        [
            'Window',
            result.window &&
                `${duration(result.window.seconds)} after ${duration(result.window.start_seconds)}`,
        ],
        ['Threads', counters?.threads && grouped(counters.threads)],
        [
            result.command === 'profile' ? 'Replay error' : 'Model error',
            model_error !== undefined && signedPercent(model_error),
        ],
        [
            'Warnings',
            warnings.length ? make('a', { href: '#trust' }, `${warnings.length} to read`) : 'none',
        ],
    ];
    return make(
        'section',
        { id: 'answer' },
        make('code', { class: 'program' }, commandLine(result)),
        make('h1', {}, verdict),
        doubts && make('p', { class: 'caution' }, doubts.trim()),
        make(
            'dl',
            { class: 'facts' },
            ...facts.map(([name, value]) =>
                value ? make('div', {}, make('dt', {}, name), make('dd', {}, value)) : null,
            ),
        ),
    );
};

/** @type {(findings: Finding[]) => HTMLElement} */
const liveCommand = findings => {
    const code = make('code');
    const copy = button('Copy', () => {
        getSelection()?.selectAllChildren(code);
        navigator.clipboard?.writeText(code.textContent ?? '').then(
            () => (copy.textContent = 'Copied'),
            () => (copy.textContent = 'Selected'),
        );
    });
    view.watch(() => {
        code.textContent = findings.find(finding => finding.warp === view.warp)?.command ?? '';
        copy.textContent = 'Copy';
    });
    return make(
        'div',
        { class: 'command' },
        make('span', { class: 'faint wide' }, 'Check it live'),
        code,
        copy,
    );
};

/** @type {(data: ReportData, opportunities: Opportunity[]) => HTMLElement} */
const opportunitySection = ({ result, findings, sources }, opportunities) => {
    const most = Math.max(1.1, ...opportunities.map(item => item.speedup));
    /** @type {(item: Opportunity) => HTMLElement} */
    const chooser = item => {
        const context = item.caller
            ? ` under ${item.caller}`
            : item.function
              ? ` in ${item.function}`
              : '';
        const label = make(
            'span',
            {},
            make('span', { class: 'kind' }, item.kind === 'io' ? 'wait' : item.kind),
            make('code', {}, shortened(item.name, 120)),
            make('small', { class: 'faint' }, shortened(context)),
        );
        const element = button(label, () => view.update({ warp: item.warp }), {
            class: 'plain',
            title: item.warp,
        });
        view.watch(() => element.setAttribute('aria-pressed', String(view.warp === item.warp)));
        return element;
    };
    /** @type {Column<Opportunity>[]} */
    const columns = [
        { heading: 'Change', value: item => item.warp, show: chooser, className: 'name' },
        {
            heading: 'Program speedup',
            value: item => item.speedup,
            show: item => meter(times(item.speedup), (item.speedup - 1) / (most - 1), 'gain'),
        },
        {
            heading: 'CPU share',
            value: item => item.cpu_share,
            show: item => meter(percent(item.cpu_share), item.cpu_share, 'cpu'),
        },
        numberColumn('Live', item => item.confirmed, times),
        boundsColumn('Bounds'),
        placeColumn(sources),
    ];
    const { warps = [], speedup = 1 } = result.combination ?? {};
    return section(
        'opportunities',
        'Opportunities',
        `What the whole program gains on ${counted(result.cores ?? 0, 'core')} if each were ` +
            'twice as fast, or a lock uncontended. Choose one to follow it below.',
        sortableTable('Opportunities', opportunities, columns, {
            most: 10,
            isChosen: item => item.warp === view.warp,
        }),
        warps.length > 1 &&
            make(
                'p',
                {},
                'Best together, ',
                make('b', {}, times(speedup)),
                ': ',
                make('code', {}, warps.join('  +  ')),
            ),
        liveCommand(findings),
    );
};

/** @type {(result: Result, projections: Projection[]) => HTMLElement} */
const projectionSection = ({ configuration, each = [] }, projections) => {
    const warps = (configuration?.warps ?? []).map(item => item.warp);
    const rows = [
        { warp: warps.join('  +  '), projections },
        ...(each.length > 1 ? each : []),
    ].flatMap(({ warp, projections }) => projections.map(item => ({ ...item, warp })));
    const most = Math.max(1.1, ...rows.map(row => row.speedup ?? 1));
    /** @type {Column<Projection & {warp: string}>[]} */
    const columns = [
        {
            heading: 'Change',
            value: row => row.warp || null,
            show: row => make('code', {}, row.warp),
            className: 'name',
        },
        numberColumn('Cores', row => row.cores, String),
        numberColumn('As it is', row => (row.warp ? row.baseline_seconds : null), duration),
        numberColumn('Projected', row => row.warped_seconds, duration),
        {
            heading: 'Program speedup',
            value: row => (row.warp ? row.speedup : null),
            show: row => meter(times(row.speedup), (row.speedup - 1) / (most - 1), 'gain'),
        },
        boundsColumn('95% interval'),
    ];
    const runs = configuration?.runs ?? 1;
    return section(
        'projections',
        'Projections',
        `${runs > 1 ? `Medians of ${runs} rounds.` : 'From one round, so noise is unknown.'} ` +
            'For a ranking, a timeline and locks, use \u201cwarpsight profile\u201d.',
        sortableTable('Projections', rows, columns, { most: 64 }),
    );
};

/** @type {(data: ReportData, locks: LockUsage[]) => HTMLElement} */
const lockSection = ({ result, sources }, locks) => {
    /** @type {(lock: LockUsage) => number|undefined} */
    const gain = lock =>
        result.opportunities?.find(item => item.kind === 'lock' && item.name === lock.name)
            ?.speedup;
    /** @type {Column<LockUsage>[]} */
    const columns = [
        {
            heading: 'Lock',
            value: lock => lock.name,
            show: lock => make('code', {}, lock.name),
            className: 'name',
        },
        numberColumn('Uncontended', gain, times),
        numberColumn('Waiting', lock => lock.waiting_seconds, duration),
        numberColumn('Held', lock => lock.held_seconds, duration),
        numberColumn('Holds', lock => lock.holds, grouped),
        numberColumn('Threads', lock => lock.threads, grouped),
        placeColumn(sources),
    ];
    return section(
        'locks',
        'Locks',
        locks.length
            ? 'Times are summed over threads. Waiting is that of the replay with no change.'
            : 'The program took no lock that the runtime follows.',
        locks.length > 0 && sortableTable('Locks', locks, columns, { most: 8 }),
    );
};

/** @type {(data: ReportData, regions: Region[]) => HTMLElement} */
const regionSection = ({ result, sources }, regions) => {
    const warped = Boolean(result.configuration?.warps?.length);
    /** @type {(region: Region, seconds: number|undefined) => number|undefined} */
    const timed = (region, seconds) => (region.entries || region.samples ? seconds : undefined);
    /** @type {Column<Region>[]} */
    const columns = [
        {
            heading: 'Region',
            value: region => region.name,
            show: region => make('code', {}, region.name),
            className: 'name',
        },
        numberColumn(
            'Entries',
            region => (region.samples ? null : region.entries || region.progress),
            grouped,
        ),
        numberColumn(
            'Time as it is',
            region => (warped ? timed(region, region.baseline_seconds) : null),
            duration,
        ),
        numberColumn('Time', region => timed(region, region.seconds), duration),
        numberColumn('Waiting', region => timed(region, region.waiting_seconds), duration),
        numberColumn(
            'Per second as it is',
            region => (warped ? region.baseline_throughput : null),
            grouped,
        ),
        numberColumn('Per second', region => region.throughput, grouped),
        numberColumn('Median', region => region.latency_median_seconds, duration),
        numberColumn('p99', region => region.latency_p99_seconds, duration),
        placeColumn(sources),
    ];
    const cores = result.cores ?? result.projections?.[0]?.cores;
    return section(
        'regions',
        'Regions',
        `Times are summed over threads${cores ? `, on ${counted(cores, 'core')}` : ''}.`,
        sortableTable('Regions', regions, columns),
    );
};

/** @type {(result: Result) => string} */
const modelErrorSentence = ({ command, model_error, counters }) => {
    if (command === 'sim') {
        return 'The intervals are of sampling only. The simulated cores are in-order, and are not checked against any real one.';
    }
    if (model_error === undefined) {
        return 'The model was not checked against a measurement here, so its error is unknown.';
    }
    return command === 'profile'
        ? `With no change, the replay is ${signedPercent(model_error)} off the live engine\u2019s ` +
              `projection of the recorded execution, which had ${counted(counters?.events ?? 0, 'event')} and ` +
              `${counted(counters?.samples ?? 0, 'sample')}. ` +
              'No native run was compared with either; \u201cwarpsight run\u201d does that.'
        : `With no change and on this host\u2019s cores, the projection is ` +
              `${signedPercent(model_error)} off the native runs.`;
};

/** @type {(data: ReportData) => HTMLElement} */
const trustSection = ({ result, notes }) => {
    const cautions = [
        ...(result.warnings ?? []).map(text => `Warning: ${text}.`),
        ...notes.map(text => `Note: ${text}.`),
    ];
    return section(
        'trust',
        'Model error and warnings',
        '',
        make('p', {}, modelErrorSentence(result)),
        make(
            'ul',
            { class: 'cautions' },
            ...cautions.map(text => make('li', { class: 'caution' }, text)),
        ),
        make(
            'p',
            { class: 'lead' },
            `Made by \u201cwarpsight ${result.command}\u201d, version ${result.version}.`,
        ),
    );
};
