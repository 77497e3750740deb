/* What each thread does over time, without and with the chosen change, on one axis. */

/* In the order of the data. The critical path's level follows them, and then a label. */
const TIMELINE_PARTS = [
    ['computing', 'free'],
    ['computing under a lock', 'holding'],
    ['waiting for a lock', 'lock'],
    ['waiting for a thread', 'thread'],
    ['waiting for the outside', 'outside'],
];
const CRITICAL = TIMELINE_PARTS.length;
const LABEL = CRITICAL + 1;
const AXIS_HEIGHT = 20;
const MOST_ZOOM = 64;

/**
 * @typedef {object} Viewport
 * @property {number} whole Seconds.
 * @property {number} zoom
 * @property {number} start Seconds.
 * @property {number} lane Of the cursor.
 * @property {number|null} cursor Seconds.
 */

/** One timeline on its canvas. */
class Lanes {
    /**
     * @param {Threads} threads
     * @param {Timeline} timeline
     */
    constructor(threads, timeline) {
        this.threads = threads;
        this.timeline = timeline;
        this.columnSeconds =
            Math.max(timeline.seconds - threads.tail_seconds, 1e-9) / threads.columns;
        this.laneHeight = threads.names.length > 12 ? 15 : 28;
        this.columns = timeline.lanes.map(runs => {
            /** @type {number[][]} */
            const columns = [];
            for (let at = 0; at < runs.length; at += LABEL + 2) {
                const values = runs.slice(at + 1, at + LABEL + 2);
                columns.push(...Array(runs[at]).fill(values));
            }
            return columns;
        });
        this.canvas = make('canvas', {
            tabindex: '0',
            role: 'application',
            'aria-label': 'Timeline. The arrow keys move the cursor, and plus and minus zoom.',
            style: `height: ${this.laneHeight * threads.names.length + AXIS_HEIGHT}px`,
        });
    }

    /**
     * The mean share of each part over a span of seconds, and last the label at its start.
     * @param {number} lane
     * @param {number} from
     * @param {number} to
     */
    sample(lane, from, to) {
        const first = Math.floor(from / this.columnSeconds);
        const end = Math.max(first + 1, Math.floor(to / this.columnSeconds));
        const columns = this.columns[lane].slice(first, end);
        const shares = Array(LABEL).fill(0);
        for (const column of columns) {
            for (let part = 0; part < LABEL; part++) {
                shares[part] += column[part] / this.threads.levels / (end - first);
            }
        }
        return [...shares, columns[0]?.[LABEL] ?? 0];
    }

    /** @param {Viewport} port */
    draw(port) {
        const { canvas, laneHeight } = this;
        const ratio = window.devicePixelRatio;
        const width = canvas.clientWidth;
        canvas.width = Math.round(width * ratio);
        canvas.height = Math.round(canvas.clientHeight * ratio);
        const pen = canvas.getContext('2d');
        if (!pen || !width) {
            return;
        }
        pen.scale(ratio, ratio);
        const step = port.whole / port.zoom / width;
        const colours = TIMELINE_PARTS.map(([, colour]) => themed(colour));
        const ink = themed('ink');
        const bar = laneHeight > 20 ? 4 : 3;
        const body = laneHeight - bar - 3;
        this.columns.forEach((_, lane) => {
            for (let x = 0; x < width; x++) {
                const shares = this.sample(
                    lane,
                    port.start + x * step,
                    port.start + (x + 1) * step,
                );
                let y = lane * laneHeight + body;
                for (let part = 0; part < CRITICAL; part++) {
                    if (shares[part]) {
                        pen.fillStyle = colours[part];
                        y -= shares[part] * body;
                        pen.fillRect(x, y, 1, shares[part] * body);
                    }
                }
                if (shares[CRITICAL]) {
                    pen.globalAlpha = Math.min(1, shares[CRITICAL]);
                    pen.fillStyle = ink;
                    pen.fillRect(x, lane * laneHeight + body + 1, 1, bar);
                    pen.globalAlpha = 1;
                }
            }
        });
        this.drawAxis(pen, port, step);
        if (port.cursor !== null) {
            pen.strokeStyle = ink;
            pen.strokeRect(
                Math.round((port.cursor - port.start) / step) - 1.5,
                port.lane * laneHeight + 0.5,
                3,
                laneHeight - 2,
            );
        }
    }

    /**
     * @param {CanvasRenderingContext2D} pen
     * @param {Viewport} port
     * @param {number} step Seconds in a pixel.
     */
    drawAxis(pen, port, step) {
        const width = this.canvas.clientWidth;
        const top = this.laneHeight * this.columns.length;
        const least = 80 * step;
        const power = 10 ** Math.floor(Math.log10(least));
        const gap = power * ([1, 2, 5].find(factor => factor * power >= least) ?? 10);
        pen.fillStyle = themed('faint');
        pen.font = '11px system-ui, sans-serif';
        for (
            let tick = Math.ceil(port.start / gap);
            tick * gap < port.start + (width - 50) * step;
            tick++
        ) {
            const x = Math.round((tick * gap - port.start) / step);
            pen.fillRect(x, top, 1, 14);
            pen.fillText(duration(tick * gap, 5), x + 4, top + 13);
        }
    }

    /** @param {Viewport} port */
    describe({ lane, cursor }) {
        const shares = this.sample(lane, cursor ?? 0, cursor ?? 0);
        const parts = TIMELINE_PARTS.flatMap(([name], part) =>
            shares[part] ? [`${percent(shares[part])} ${name}`] : [],
        );
        const label = this.threads.labels[shares[LABEL]];
        return (
            `${this.threads.names[lane]} at ${duration(cursor ?? 0, 4)}: ` +
            `${parts.join(', ') || 'not running'}${label ? `; mostly in ${label}` : ''}` +
            `${shares[CRITICAL] ? `; on the critical path for ${percent(shares[CRITICAL])}` : ''}.`
        );
    }

    /** @param {string} title */
    figure(title) {
        const height = `height: ${this.laneHeight}px; line-height: ${this.laneHeight - 5}px`;
        const names = this.threads.names.map(name =>
            make('div', { style: height, title: name }, name),
        );
        const parts = this.timeline.critical.map(
            part =>
                `${percent(part.share)} ${part.is_code ? 'in ' : 'on '}${shortened(part.name, 50)}`,
        );
        return make(
            'div',
            { class: 'timeline' },
            make('h3', {}, `${title}: ${duration(this.timeline.seconds)}`),
            make(
                'p',
                { class: 'lead' },
                parts.length > 0 && `Critical path, by own time: ${parts.join(', ')}.`,
            ),
            make(
                'div',
                { class: 'lanes' },
                make('div', { class: 'lane-names' }, ...names),
                this.canvas,
            ),
        );
    }
}

/** The pair of timelines, and what moves about in them. */
class TimelineView {
    /** @param {Threads} threads */
    constructor(threads) {
        this.threads = threads;
        /** @type {Viewport} */
        this.port = { whole: 1, zoom: 1, start: 0, lane: 0, cursor: null };
        /** @type {Lanes[]} */
        this.shown = [];
        this.figures = make('div');
        this.readout = make(
            'p',
            { class: 'readout', role: 'status' },
            'Point at a timeline, or focus it and use the arrow keys.',
        );
        new ResizeObserver(() => this.draw()).observe(this.figures);
    }

    draw() {
        const { port } = this;
        port.start = Math.max(0, Math.min(port.start, port.whole - port.whole / port.zoom));
        this.shown.forEach(lanes => lanes.draw(port));
    }

    /** @param {number} factor */
    zoom(factor) {
        const { port } = this;
        const centre = port.cursor ?? port.start + port.whole / port.zoom / 2;
        port.zoom = Math.max(1, Math.min(port.zoom * factor, MOST_ZOOM));
        port.start = centre - port.whole / port.zoom / 2;
        this.draw();
    }

    /** @param {number} screens */
    pan(screens) {
        this.port.start += (screens * this.port.whole) / this.port.zoom;
        this.port.cursor = null;
        this.draw();
    }

    /**
     * @param {Lanes} lanes
     * @param {KeyboardEvent} event
     */
    press(lanes, event) {
        const { port } = this;
        const span = port.whole / port.zoom;
        /** @type {Record<string, number[]>} Lanes down, screens across, and zoom. */
        const moves = {
            ArrowLeft: [0, -0.02, 1],
            ArrowRight: [0, 0.02, 1],
            ArrowUp: [-1, 0, 1],
            ArrowDown: [1, 0, 1],
            '+': [0, 0, 2],
            '=': [0, 0, 2],
            '-': [0, 0, 0.5],
        };
        if (!(event.key in moves) || event.ctrlKey || event.metaKey || event.altKey) {
            return;
        }
        const [down, across, factor] = moves[event.key];
        event.preventDefault();
        port.lane = Math.max(0, Math.min(port.lane + down, this.threads.names.length - 1));
        port.cursor = Math.max(
            0,
            Math.min((port.cursor ?? port.start) + across * span, port.whole),
        );
        port.start = Math.min(port.cursor, Math.max(port.start, port.cursor - span));
        this.readout.textContent = lanes.describe(port);
        if (factor === 1) {
            this.draw();
        } else {
            this.zoom(factor);
        }
    }

    /**
     * @param {Lanes} lanes
     * @param {MouseEvent} event
     */
    point(lanes, event) {
        const { port } = this;
        const lane = Math.min(
            Math.floor(Math.max(0, event.offsetY) / lanes.laneHeight),
            this.threads.names.length - 1,
        );
        const cursor =
            port.start +
            ((Math.max(0, event.offsetX) / lanes.canvas.clientWidth) * port.whole) / port.zoom;
        this.readout.textContent = lanes.describe({ ...port, lane, cursor });
        if (event.type === 'click') {
            Object.assign(port, { lane, cursor });
            this.draw();
        }
    }

    /** @param {string} warp */
    show(warp) {
        const timelines = this.threads.timelines.filter(
            item => item.warp === null || item.warp === warp,
        );
        this.port.whole = Math.max(...timelines.map(item => item.seconds));
        this.shown = timelines.map(item => new Lanes(this.threads, item));
        for (const lanes of this.shown) {
            lanes.canvas.addEventListener('keydown', event => this.press(lanes, event));
            lanes.canvas.addEventListener('mousemove', event => this.point(lanes, event));
            lanes.canvas.addEventListener('click', event => this.point(lanes, event));
        }
        this.figures.replaceChildren(
            ...this.shown.map(lanes =>
                lanes.figure(lanes.timeline.warp ? `After ${shortened(warp)}` : 'Before'),
            ),
        );
        if (warp && timelines.length === 1) {
            this.figures.append(
                make(
                    'p',
                    { class: 'lead' },
                    `Only the best ${this.threads.timelines.length - 1} changes have timelines.`,
                ),
            );
        }
    }
}

/** @type {(threads: Threads) => HTMLElement} */
const timelineSection = threads => {
    const pair = new TimelineView(threads);
    const choice = make(
        'select',
        {},
        ...threads.timelines
            .slice(1)
            .map(({ warp }) => make('option', { value: warp ?? '' }, shortened(warp ?? ''))),
    );
    choice.addEventListener('change', () => view.update({ warp: choice.value }));
    let drawn = '';
    view.watch(() => {
        const state = `${themed('ink')} ${view.warp}`;
        if (state !== drawn) {
            drawn = state;
            choice.value = view.warp;
            pair.show(view.warp);
            pair.draw();
        }
    });
    const controls = make(
        'div',
        { class: 'controls' },
        choice.length > 0 && make('label', {}, 'Change ', choice),
        button('Zoom in', () => pair.zoom(2)),
        button('Zoom out', () => pair.zoom(0.5)),
        button('\u2190', () => pair.pan(-0.5), { 'aria-label': 'Earlier' }),
        button('\u2192', () => pair.pan(0.5), { 'aria-label': 'Later' }),
    );
    const key = legend(
        TIMELINE_PARTS.map(([name, colour]) => [name, `var(--${colour})`]),
        '',
    );
    key.append(...legend([['critical path', 'var(--ink)']], 'line').children);
    return section(
        'threads',
        'Threads',
        'Both are replays, in which threads may get a contended lock in another order than ' +
            'they did. The critical path is the chain of work and waits that sets the running ' +
            'time. Where threads outnumber cores, computing includes waiting for one.',
        controls,
        key,
        pair.figures,
        pair.readout,
    );
};
