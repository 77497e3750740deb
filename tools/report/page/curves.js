/* Speedup and scaling curves. Each has its figures as a table too. */

const MOST_CURVES = 6;
const LOGARITHMIC_FROM = 8;

/**
 * The baseline, the best few and the chosen one. A warp keeps its colour in every chart.
 * @param {Series[]} all
 * @returns {(Series & {colour: string})[]}
 */
function shownSeries(all) {
    const colours = themed('series').split(/\s+/);
    const warped = all.filter(series => series.warp !== null);
    return all
        .map(series => ({ series, place: warped.indexOf(series) }))
        .filter(({ series, place }) => place < MOST_CURVES || series.warp === view.warp)
        .map(({ series, place }) => ({
            ...series,
            colour: place < 0 ? themed('ink') : colours[Math.min(place, MOST_CURVES)],
        }));
}

/**
 * @typedef {object} Axes
 * @property {string} xTitle
 * @property {(x: number) => string} xText
 * @property {boolean} xLogarithmic
 * @property {string} yTitle
 */

/**
 * @param {(Series & {colour: string})[]} shown
 * @param {number[]} xs
 * @param {Axes} axes
 * @returns {import('chart.js').ChartConfiguration<'line', {x: number, y: number}[]>}
 */
function chartConfiguration(shown, xs, axes) {
    const ys = shown.flatMap(series => series.points.map(point => point.y));
    const steep = Math.max(...ys) > LOGARITHMIC_FROM;
    /** @type {(text: string) => object} */
    const axis = text => ({
        title: { display: true, text, color: themed('faint') },
        grid: { color: themed('rule') },
    });
    const datasets = shown.map(series => ({
        label: shortened(series.name),
        data: series.points,
        borderColor: series.colour,
        backgroundColor: series.colour,
        borderDash: series.warp === null ? [6, 4] : [],
        borderWidth: series.warp === view.warp ? 3.5 : 1.5,
        order: series.warp === null ? 0 : series.warp === view.warp ? 1 : 2,
        pointRadius: 2.5,
        clip: 8,
    }));
    const x = {
        ...axis(axes.xTitle),
        type: axes.xLogarithmic
            ? /** @type {const} */ ('logarithmic')
            : /** @type {const} */ ('linear'),
        min: xs[0],
        max: xs[xs.length - 1],
        /** @param {import('chart.js').Scale} scale */
        afterBuildTicks(scale) {
            scale.ticks = (axes.xLogarithmic ? xs : [0, 0.2, 0.4, 0.6, 0.8, 1]).map(value => ({
                value,
            }));
        },
        ticks: {
            color: themed('faint'),
            callback: (/** @type {number|string} */ value) => axes.xText(Number(value)),
        },
    };
    const y = {
        ...axis(steep ? `${axes.yTitle} (logarithmic)` : axes.yTitle),
        type: steep ? /** @type {const} */ ('logarithmic') : /** @type {const} */ ('linear'),
        min: Math.min(...ys) > 0.99 ? 1 : undefined,
        suggestedMax: 1.1,
        /** @param {import('chart.js').Scale} scale */
        afterBuildTicks(scale) {
            scale.ticks = scale.ticks.filter(
                tick => !steep || /^[125]e/.test(tick.value.toExponential()),
            );
        },
        ticks: {
            color: themed('faint'),
            callback: (/** @type {number|string} */ value) =>
                `${Number(Number(value).toFixed(2))}x`,
        },
    };
    /** @type {Partial<import('chart.js').TooltipCallbacks<'line'>>} */
    const callbacks = {
        title: items => `${axes.xTitle}: ${axes.xText(items[0].parsed.x)}`,
        label: item => `${times(item.parsed.y)} ${item.dataset.label}`,
    };
    return {
        type: 'line',
        data: { datasets },
        options: {
            animation: false,
            maintainAspectRatio: false,
            interaction: { mode: 'nearest', axis: 'x', intersect: false },
            scales: { x, y },
            plugins: { legend: { display: false }, tooltip: { callbacks } },
        },
    };
}

/** @type {(label: string, all: Series[], axes: Axes) => HTMLElement} */
const curveFigure = (label, all, axes) => {
    const xs = [...new Set(all.flatMap(series => series.points.map(point => point.x)))].sort(
        (a, b) => a - b,
    );
    /** @type {Column<Series>[]} */
    const columns = [{ heading: axes.xTitle, value: series => series.name, className: 'name' }];
    for (const x of xs) {
        columns.push(
            numberColumn(
                axes.xText(x),
                series => series.points.find(point => point.x === x)?.y,
                times,
            ),
        );
    }
    const figures = make(
        'details',
        { class: 'figures' },
        make('summary', {}, 'The figures'),
        sortableTable(label, all, columns, { searched: false }),
    );
    if (typeof Chart === 'undefined') {
        figures.open = true;
        return figures;
    }
    const canvas = make('canvas', { role: 'img', 'aria-label': `${label}. The figures follow.` });
    const key = make('div');
    /** @type {{destroy: () => void}|undefined} */
    let chart;
    let drawn = '';
    view.watch(() => {
        const state = `${themed('ink')} ${view.warp}`;
        if (state !== drawn) {
            const shown = shownSeries(all);
            drawn = state;
            chart?.destroy();
            chart = new Chart(canvas, chartConfiguration(shown, xs, axes));
            key.replaceChildren(
                legend(
                    shown.map(series => [shortened(series.name), series.colour]),
                    'line',
                ),
            );
        }
    });
    return make('div', {}, make('div', { class: 'chart' }, canvas), key, figures);
};

/** @type {(data: ReportData, opportunities: Opportunity[]) => HTMLElement} */
const speedupSection = ({ speedups = [] }, opportunities) => {
    const all = opportunities.map(item => ({
        name: item.warp.slice(0, item.warp.lastIndexOf('=')),
        warp: item.warp,
        points: (speedups.find(finer => finer.warp === item.warp) ?? item).curve.map(point => ({
            x: point.removed,
            y: point.speedup,
        })),
    }));
    const axes = {
        xTitle: 'Cost removed',
        xText: percent,
        xLogarithmic: false,
        yTitle: 'Program speedup',
    };
    return section(
        'speedup',
        'Speedup',
        'A curve flattens where something else becomes the bottleneck. For a lock, what is ' +
            'removed is contention.',
        curveFigure('Speedup curves', all, axes),
    );
};

/** @type {(result: Result) => string} */
const capSentence = ({ cap }) => {
    /** @type {Record<string, string>} */
    const causes = { lock: 'the lock', serial: 'a serial stretch in', io: 'waiting in' };
    if (!cap) {
        return '';
    }
    return cap.kind in causes
        ? `Scaling is capped by ${causes[cap.kind]} "${shortened(cap.name ?? '')}". `
        : `Scaling is capped by the threads, which keep ${cap.parallelism.toFixed(1)} cores busy. `;
};

/** @type {(result: Result) => ScalingCurve[]} */
const liveScaling = ({ projections = [], each = [], configuration }) => {
    /** @type {(warp: string|null, list: Projection[]) => ScalingCurve} */
    const curve = (warp, list) => ({
        warp,
        points: list
            .map(item => ({
                cores: item.cores,
                seconds: warp ? item.warped_seconds : item.baseline_seconds,
            }))
            .sort((a, b) => a.cores - b.cores),
    });
    const warps = configuration?.warps ?? [];
    return [
        curve(null, projections),
        ...(warps.length
            ? [curve(warps.length > 1 ? 'all together' : warps[0].warp, projections)]
            : []),
        ...(each.length > 1 ? each.map(alone => curve(alone.warp, alone.projections)) : []),
    ];
};

/** @type {(data: ReportData) => HTMLElement|null} */
const scalingSection = ({ result, scaling }) => {
    const curves =
        scaling ??
        (result.scaling ? [{ warp: null, points: result.scaling }] : liveScaling(result));
    const [first] = curves[0].points;
    if (curves[0].points.length < 2) {
        return null;
    }
    const all = curves.map(({ warp, points }) => ({
        name: warp ?? 'as it is',
        warp,
        points: points.map(point => ({ x: point.cores, y: first.seconds / point.seconds })),
    }));
    const axes = {
        xTitle: 'Cores',
        xText: String,
        xLogarithmic: true,
        yTitle: `Speed over ${counted(first.cores, 'core')}`,
    };
    const lead = result.scaling ? `${capSentence(result)}A replay adds cores but no threads.` : '';
    return section('scaling', 'Scaling', lead, curveFigure('Scaling curves', all, axes));
};
