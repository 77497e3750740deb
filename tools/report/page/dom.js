'use strict';
/* Building the page. The result's texts only ever become text nodes and attribute values. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node|string|null|false|undefined)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function make(tag, attributes = {}, ...children) {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) {
        element.setAttribute(name, value);
    }
    for (const child of children) {
        if (child) {
            element.append(child);
        }
    }
    return element;
}

/** @type {(id: string) => HTMLElement} */
const byId = id => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @type {(label: Node|string, act: () => void, attributes?: Record<string, string>) =>
 *     HTMLButtonElement}
 */
const button = (label, act, attributes = {}) => {
    const element = make('button', { type: 'button', ...attributes }, label);
    element.addEventListener('click', act);
    return element;
};

/**
 * @type {(id: string, title: string, lead: string, ...content: (Node|null|false|undefined)[]) =>
 *     HTMLElement}
 */
const section = (id, title, lead, ...content) =>
    make(
        'section',
        { id, 'aria-labelledby': `${id}-title` },
        make('h2', { id: `${id}-title` }, title),
        lead && make('p', { class: 'lead' }, lead),
        ...content,
    );

/** @type {(entries: [string, string][], shape: string) => HTMLElement} */
const legend = (entries, shape) =>
    make(
        'ul',
        { class: 'legend' },
        ...entries.map(([name, colour]) =>
            make(
                'li',
                {},
                make('span', { class: `swatch ${shape}`, style: `background: ${colour}` }),
                name,
            ),
        ),
    );

/** @type {(name: string) => string} */
const themed = name =>
    getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** @type {(ratio: number) => string} */
const times = ratio => `${ratio.toFixed(2)}x`;

/** @type {(share: number, digits?: number) => string} */
const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;

/** @type {(count: number) => string} */
const grouped = count => count.toLocaleString('en-US', { maximumFractionDigits: 1 });

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;

/** @type {(seconds: number, digits?: number) => string} */
const duration = (seconds, digits = 3) => {
    const units = ['s', 'ms', '\u00b5s', 'ns'];
    let unit = 0;
    for (; seconds > 0 && seconds < 0.9995 && unit < units.length - 1; unit++) {
        seconds *= 1000;
    }
    return `${Number(seconds.toPrecision(digits))} ${units[unit]}`;
};

/** @type {(text: string, most?: number) => string} */
const shortened = (text, most = 70) => {
    const characters = [...text];
    return characters.length > most ? `${characters.slice(0, most - 1).join('')}\u2026` : text;
};

/** What the reader has chosen. Each part of the page follows it through `watch`. */
const view = {
    warp: '',
    search: '',
    /** @type {(() => void)[]} */
    watchers: [],
    /** @param {() => void} watcher */
    watch(watcher) {
        this.watchers.push(watcher);
    },
    /** @param {{warp?: string, search?: string}} change */
    update(change = {}) {
        Object.assign(this, change);
        this.watchers.forEach(watcher => watcher());
    },
    /** @param {string} text */
    matches(text) {
        return text.toLowerCase().includes(this.search.trim().toLowerCase());
    },
};
