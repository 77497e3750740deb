/* Puts the page together. */

/** @type {(data: ReportData) => (HTMLElement|null|false|undefined)[]} */
const figureSections = data => {
    const { opportunities = [], projections = [], regions = [] } = data.result;
    return [
        opportunities.length > 0 && opportunitySection(data, opportunities),
        projections.length > 0 && projectionSection(data.result, projections),
        make(
            'div',
            { class: 'pair' },
            opportunities.length > 0 && speedupSection(data, opportunities),
            scalingSection(data),
        ),
        data.threads?.names.length ? timelineSection(data.threads) : null,
        data.locks && lockSection(data, data.locks),
        data.result.command !== 'sim' && regions.length > 0 && regionSection(data, regions),
        ...simulationSections(data),
        data.sources.length > 0 && sourceSection(data),
    ];
};

function followTheme() {
    const system = matchMedia('(prefers-color-scheme: dark)');
    /** @param {boolean} dark */
    const apply = dark => {
        document.documentElement.dataset.theme = dark ? 'dark' : 'light';
        byId('theme').textContent = dark ? 'Light' : 'Dark';
        view.update();
    };
    system.addEventListener('change', () => apply(system.matches));
    byId('theme').addEventListener('click', () =>
        apply(document.documentElement.dataset.theme !== 'dark'),
    );
    apply(system.matches);
}

function followSearch() {
    const box = /** @type {HTMLInputElement} */ (byId('search'));
    box.addEventListener('input', () => view.update({ search: box.value }));
    document.addEventListener('keydown', event => {
        if (event.key === '/' && document.activeElement !== box) {
            event.preventDefault();
            box.focus();
        }
    });
}

function showReport() {
    /** @type {ReportData} */
    const data = JSON.parse(byId('data').textContent ?? '');
    const { result } = data;
    document.title = `${fileName(result.configuration?.program[0] ?? '')} \u00b7 Warpsight`;
    const parts = [
        answerSection(data),
        ...(result.valid === false ? [] : figureSections(data)),
        trustSection(data),
    ];
    byId('report').replaceChildren(...parts.flatMap(part => (part ? [part] : [])));
    for (const heading of document.querySelectorAll('h2')) {
        const id = heading.parentElement?.id;
        byId('contents').append(
            make('a', { href: `#${id}` }, id === 'trust' ? 'Warnings' : heading.textContent),
        );
    }
    byId('licence').hidden = typeof Chart === 'undefined';
    view.warp = result.opportunities?.[0]?.warp ?? '';
    followSearch();
    followTheme();
}

showReport();
