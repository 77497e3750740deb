/* Tables that sort by any column and follow the search box. */

/**
 * @template Row
 * @param {Column<Row>} column
 * @param {number} direction
 * @returns {(a: Row, b: Row) => number}
 */
function comparison(column, direction) {
    return (a, b) => {
        const [left, right] = [column.value(a) ?? null, column.value(b) ?? null];
        if (left === null || right === null) {
            return Number(left === null) - Number(right === null);
        }
        return (
            direction *
            (typeof left === 'number' && typeof right === 'number'
                ? left - right
                : String(left).localeCompare(String(right), 'en', { numeric: true }))
        );
    };
}

/**
 * A column that no row has a value for is left out.
 * @template Row
 * @param {string} label
 * @param {Row[]} rows
 * @param {Column<Row>[]} wanted
 * @param {{most?: number, searched?: boolean, isChosen?: (row: Row) => boolean}} options
 * @returns {HTMLElement}
 */
function sortableTable(label, rows, wanted, { most = 12, searched = true, isChosen } = {}) {
    const columns = wanted.filter(column => rows.some(row => (column.value(row) ?? null) !== null));
    /** @type {(column: Column<Row>, row: Row) => HTMLElement} */
    const cell = (column, row) =>
        make(
            'td',
            { class: column.className ?? '' },
            (column.value(row) ?? null) !== null &&
                (column.show?.(row) ?? String(column.value(row))),
        );
    const entries = rows.map(row => {
        const element = make('tr', {}, ...columns.map(column => cell(column, row)));
        const words = [element.textContent, ...columns.map(column => column.value(row) ?? '')];
        return { row, element, text: words.join('\n') };
    });
    const body = make('tbody', {}, ...entries.map(entry => entry.element));
    const status = make('p', { class: 'lead', role: 'status' });
    let whole = rows.length <= most + 2;
    const more = button('', () => {
        whole = true;
        filter();
        entries[most].element.querySelector('button')?.focus();
    });

    function filter() {
        const found = new Set(entries.filter(entry => !searched || view.matches(entry.text)));
        let place = 0;
        for (const entry of entries) {
            const chosen = isChosen?.(entry.row) ?? false;
            entry.element.hidden = !found.has(entry) || (place++ >= most && !whole && !chosen);
            entry.element.classList.toggle('chosen', chosen);
        }
        more.hidden = whole || found.size <= most;
        more.textContent = `Show all ${found.size}`;
        status.textContent =
            found.size < rows.length ? `${found.size} of ${rows.length} match.` : '';
    }

    const headings = columns.map(column => {
        const heading = make('th', { scope: 'col', class: column.className ?? '' });
        const numeric = rows.some(row => typeof column.value(row) === 'number');
        heading.append(
            button(
                column.heading,
                () => {
                    const before = heading.getAttribute('aria-sort');
                    const descending = before ? before === 'ascending' : numeric;
                    headings.forEach(other => other.removeAttribute('aria-sort'));
                    heading.setAttribute('aria-sort', descending ? 'descending' : 'ascending');
                    const compare = comparison(column, descending ? -1 : 1);
                    entries.sort((a, b) => compare(a.row, b.row));
                    body.append(...entries.map(entry => entry.element));
                    filter();
                },
                { class: 'plain' },
            ),
        );
        return heading;
    });
    view.watch(filter);
    const table = make(
        'table',
        { 'aria-label': label },
        make('thead', {}, make('tr', {}, ...headings)),
        body,
    );
    return make(
        'div',
        {},
        make('div', { class: 'scroller' }, table),
        make('div', { class: 'controls' }, more, status),
    );
}

/**
 * @template Row
 * @param {string} heading
 * @param {(row: Row) => number|null|undefined} value
 * @param {(value: number) => string} format
 * @param {string} className
 * @returns {Column<Row>}
 */
function numberColumn(heading, value, format, className = '') {
    return {
        heading,
        value,
        show: row => format(value(row) ?? 0),
        className: `number ${className}`,
    };
}

/**
 * @template {Bounded} Row
 * @param {string} heading
 * @returns {Column<Row>}
 */
function boundsColumn(heading) {
    return {
        heading,
        value: row => (row.speedup_high > 1.02 * row.speedup_low ? row.speedup_low : null),
        show: row => `${row.speedup_low.toFixed(2)}\u2013${times(row.speedup_high)}`,
        className: 'number faint',
    };
}

/** @type {(text: string, share: number, className: string) => HTMLElement} */
const meter = (text, share, className) =>
    make(
        'div',
        { class: `meter ${className}` },
        make('b', {}, text),
        make(
            'span',
            { class: 'track' },
            make('span', { style: `width: ${percent(Math.max(0, share), 1)}` }),
        ),
    );
