/* Annotated source, and the links that lead into it. */

/** @type {(path: string) => string} */
const fileName = path => path.slice(path.lastIndexOf('/') + 1);

/**
 * FILE:LINE, as a link if the report holds that line.
 * @template {{file?: string|null, line?: number|null}} Row
 * @param {SourceFile[]} sources
 * @returns {Column<Row>}
 */
function placeColumn(sources) {
    /** @param {Row} row */
    const show = ({ file, line }) => {
        const text = `${fileName(file ?? '')}:${line}`;
        const index = sources.findIndex(
            source => source.file === file && source.lines.some(([number]) => number === line),
        );
        if (index < 0) {
            return make('span', { title: file ?? '' }, text);
        }
        const link = make('a', { href: `#source-${index}-${line}`, title: file ?? '' }, text);
        link.addEventListener('click', () => {
            /** @type {HTMLDetailsElement} */ (byId(`source-${index}`)).open = true;
            byId(`source-${index}`).hidden = byId(`source-${index}-${line}`).hidden = false;
        });
        return link;
    };
    return {
        heading: 'Where',
        value: row => (row.file && row.line ? `${row.file}:${row.line}` : null),
        show,
        className: 'place',
    };
}

/** @type {(source: SourceFile, index: number, data: ReportData) => HTMLElement} */
const sourceFile = (source, index, { findings }) => {
    const sampled = source.lines.some(([, , total]) => total > 0);
    /** @type {(share: number, heat: number) => HTMLElement|false} */
    const shareCell = (share, heat) =>
        sampled &&
        make(
            'td',
            {
                class: 'number',
                style: `background: rgb(var(--heat) / ${(heat * Math.sqrt(share)).toFixed(2)})`,
            },
            share >= 0.0005 && percent(share, 1),
        );
    const body = make('tbody');
    const rows = source.lines.map(([line, own, total, text], place) => {
        const hints = findings
            .filter(finding => finding.file === source.file && finding.line === line)
            .map(finding => make('span', { class: 'hint', title: finding.warp }, finding.brief));
        const row = make(
            'tr',
            { id: `source-${index}-${line}`, tabindex: '-1' },
            shareCell(own, 0.55),
            shareCell(total, 0.25),
            make('td', { class: 'number faint' }, String(line)),
            make('td', {}, make('code', {}, text), ...hints),
        );
        if (place && source.lines[place - 1][0] + 1 < line) {
            body.append(make('tr', { class: 'gap' }, make('td', { colspan: sampled ? '4' : '2' })));
        }
        body.append(row);
        return row;
    });
    const headings = [...(sampled ? ['Own', 'Total'] : []), 'Line'].map(text =>
        make('th', { scope: 'col', class: 'number' }, text),
    );
    const table = make(
        'table',
        { 'aria-label': source.file },
        make('thead', {}, make('tr', {}, ...headings, make('th', { scope: 'col' }, 'Source'))),
        body,
    );
    const file = make(
        'details',
        { id: `source-${index}`, class: 'file' },
        make(
            'summary',
            {},
            make('code', {}, source.file),
            sampled &&
                make(
                    'span',
                    { class: 'faint' },
                    ` \u00b7 ${percent(source.cpu_share)} of CPU time`,
                ),
        ),
        source.note && make('p', { class: 'caution' }, `This file ${source.note}.`),
        make('div', { class: 'scroller', tabindex: '0' }, table),
    );
    /** @type {string|null} */
    let search = null;
    view.watch(() => {
        if (search === view.search) {
            return;
        }
        search = view.search;
        const whole = view.matches(source.file);
        rows.forEach(
            row => (row.hidden = !whole && !view.matches(row.lastChild?.textContent ?? '')),
        );
        body.querySelectorAll('tr').forEach(
            row => (row.hidden = row.className === 'gap' ? !whole : row.hidden),
        );
        file.hidden = rows.every(row => row.hidden);
        file.open = index === 0 || !whole;
    });
    return file;
};

/** @type {(data: ReportData) => HTMLElement} */
const sourceSection = data =>
    section(
        'source',
        'Source',
        data.threads
            ? 'Shares of all CPU time: a line\u2019s own, with the system libraries that it ' +
                  'calls, and its total, with everything that it calls.'
            : '',
        ...data.sources.map((source, index) => sourceFile(source, index, data)),
    );
