"""The HTML report, in a real browser."""

import json
import re
import unittest
from pathlib import Path

from browser import Browser
from harness import SOURCE
from selenium.webdriver.common.keys import Keys
from workspace import SPELT, profiled

COZ_VIEWER = Path("/usr/share/coz-profiler/viewer/index.htm")
LOCK = "lock:table_lock=no-contention"
NAMES = "#opportunities td.name"
browser = None


def setUpModule():
    global browser
    browser = Browser()
    unittest.addModuleCleanup(browser.close)


def button(name):
    return browser.evaluate(
        "[...document.querySelectorAll('button')].find(b => b.textContent === arguments[0])", name
    )


def click(element):
    browser.evaluate("arguments[0].scrollIntoView({block: 'center'})", element)
    element.click()


def show_all_rows():
    for more in browser.texts("#opportunities .controls button"):
        click(button(more))


def picture(selector):
    return browser.evaluate("document.querySelector(arguments[0]).toDataURL()", selector)


def plotted(section):
    chart = f"Chart.getChart(document.querySelector('#{section} canvas'))"
    return dict(browser.evaluate(f"{chart}.data.datasets.map(d => [d.label, d.data])"))


class PageCase(unittest.TestCase):
    def open(self, page, **options):
        browser.open(page, **options)
        self.addCleanup(self.check_quiet, page)

    def check_quiet(self, page):
        self.assertEqual(browser.complaints(), [])
        self.assertEqual([url for url in browser.requests() if url != "data:,"], [page.as_uri()])


class Profile(PageCase):
    @classmethod
    def setUpClass(cls):
        cls.workspace = profiled()
        cls.result = cls.workspace.result()
        cls.page = cls.workspace.page()

    def test_it_opens_with_the_answer_and_the_ranking(self):
        self.open(self.page)
        show_all_rows()
        rows = self.result["opportunities"]
        self.assertIn(
            f"program {rows[0]['speedup']:.2f}x as fast on 4 cores", browser.one("h1").text
        )
        gains = [float(text[:-1]) for text in browser.texts("#opportunities .gain b")]
        shares = [float(text[:-1]) for text in browser.texts("#opportunities .cpu b")]
        self.assertEqual((len(gains), len(shares)), (len(rows), len(rows)))
        for row, gain, share in zip(rows, gains, shares):
            self.assertAlmostEqual(gain, row["speedup"], delta=0.0051)
            self.assertAlmostEqual(share, 100 * row["cpu_share"], delta=0.51)
        sections = "Opportunities Speedup Scaling Threads Locks Regions Source Warnings"
        self.assertEqual(browser.texts("nav a"), sections.split())
        for warning in self.result["warnings"]:
            self.assertIn(warning, browser.one("#trust").text)
        self.assertIn("Permission is hereby granted", browser.evaluate("licence.textContent"))

    def test_the_curves_are_those_that_whatif_gives(self):
        self.open(self.page)
        for name, removed, effect in [
            ("fn:parse", 0.8, "5x"),
            ("lock:table_lock", 1, "no-contention"),
        ]:
            words = ["whatif", "out", "--warp", f"{name}={effect}", "--json", "-"]
            [projection] = json.loads(self.workspace.warpsight(*words))["projections"]
            curve = {point["x"]: point["y"] for point in plotted("speedup")[name]}
            self.assertAlmostEqual(curve[removed], projection["speedup"], places=4)
        words = ["whatif", "out", "--warp", LOCK, "--cores", "1,2,4", "--json", "-"]
        projections = json.loads(self.workspace.warpsight(*words))["projections"]
        scaling = plotted("scaling")
        for name, key in [("as it is", "baseline_seconds"), (LOCK, "warped_seconds")]:
            for point, projection in zip(scaling[name][:3], projections, strict=True):
                speed = projections[0]["baseline_seconds"] / projection[key]
                self.assertEqual(point["x"], projection["cores"])
                self.assertAlmostEqual(point["y"], speed, places=4)

    def test_locks_and_source_are_annotated(self):
        self.open(self.page)
        cells = browser.texts("#locks tbody td")
        line = self.workspace.line("lock")
        self.assertEqual([cells[0], *cells[-3:]], ["table_lock", "80", "2", f"my app.c:{line}"])
        click(browser.one("#locks a"))
        [row] = browser.texts("tr:target")
        self.assertRegex(row, r"pthread_mutex_lock.*without contention on this lock: \d")

    def test_columns_sort_both_ways(self):
        self.open(self.page)
        for descending in (True, False):
            click(button("CPU share"))
            shares = [int(text[:-1]) for text in browser.texts("#opportunities .cpu b")]
            self.assertEqual(shares, sorted(shares, reverse=descending))
            self.assertGreater(len(set(shares)), 1)
        self.assertEqual(browser.texts("th[aria-sort=ascending]"), ["CPU share"])

    def test_search_narrows_the_tables_and_the_source(self):
        self.open(self.page)
        show_all_rows()
        everything = browser.texts(NAMES)
        browser.press("/", "DECOY")
        self.assertEqual(browser.texts(NAMES), [name for name in everything if "decoy" in name])
        self.assertEqual(browser.texts("#locks tbody tr"), [])
        lines = browser.texts("#source td code")
        self.assertTrue(lines and all("decoy" in line for line in lines), lines)
        browser.press(Keys.BACKSPACE * 5)
        self.assertEqual(browser.texts(NAMES), everything)

    def test_the_keyboard_alone_chooses_a_change_and_reads_its_timeline(self):
        self.open(self.page)

        def tab_until(condition):
            for _ in range(100):
                browser.press(Keys.TAB)
                if browser.evaluate(f"document.activeElement.matches('{condition}')"):
                    return
            self.fail(f"Tab never reaches {condition}")

        tab_until('button[title="load=2x"]')
        browser.press(Keys.ENTER)
        self.assertIn("--warp load=2x -- ./app", browser.one(".command code").text)
        self.assertRegex(" ".join(browser.texts("#threads h3")), r"^Before: .* After load=2x: ")
        tab_until("#threads canvas")
        readings = []
        for _ in range(16):
            browser.press(Keys.RIGHT * 3)
            readings.append(browser.one(".readout").text)
        self.assertRegex(
            "\n".join(readings), r"thread 1 \(main\) at .*100% computing.*critical path"
        )
        self.assertRegex("\n".join(readings), r"100% waiting for a thread\.\n")
        browser.press(Keys.DOWN * 2)
        self.assertRegex(browser.one(".readout").text, r"^thread 3 \((serve|decoy)\)")

    def test_the_timeline_zooms_and_follows_its_list(self):
        self.open(self.page)
        whole = picture("#threads canvas")
        click(button("Zoom in"))
        zoomed = picture("#threads canvas")
        click(button("→"))
        self.assertEqual(len({whole, zoomed, picture("#threads canvas")}), 3)
        click(button("Zoom out"))
        self.assertEqual(picture("#threads canvas"), whole)
        click(browser.one("#threads option[value='load=2x']"))
        self.assertEqual(browser.texts("tr.chosen td.name"), ["regionload"])
        self.assertIn("load", plotted("speedup"))
        self.assertIn("% in parse", browser.texts(".timeline .lead")[0])

    def test_text_has_contrast_in_both_themes(self):
        def luminance(name):
            colour = browser.evaluate("themed(arguments[0])", name)
            parts = [int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5)]
            return 0.05 + sum(w * part**2.2 for w, part in zip((0.2126, 0.7152, 0.0722), parts))

        self.open(self.page, dark=True)
        for dark in (True, False):
            self.assertEqual(luminance("paper") < luminance("ink"), dark)
            pairs = [
                (a, b) for a in ("ink", "faint", "accent") for b in ("paper", "panel", "chosen")
            ]
            for pair in [*pairs, ("caution", "caution-paper")]:
                low, high = sorted(map(luminance, pair))
                self.assertGreater(high / low, 4.5, pair)
            before = picture("#speedup canvas")
            click(browser.one("#theme"))
            self.assertNotEqual(picture("#speedup canvas"), before)

    def test_a_narrow_window_needs_no_sideways_scrolling(self):
        self.open(self.page, width=360)
        self.assertLessEqual(browser.evaluate("document.documentElement.scrollWidth"), 360)
        self.assertLessEqual(
            browser.evaluate("document.querySelector('.cpu').getBoundingClientRect().right"), 360
        )


class Degraded(PageCase):
    def test_hostile_text_stays_text(self):
        self.open(profiled(hostile=True).page(), width=360)
        self.assertEqual(
            browser.evaluate("[document.scripts.length, document.images.length]"), [3, 0]
        )
        show_all_rows()
        names = browser.texts(f"{NAMES} code")
        self.assertEqual(names.count(SPELT), 2, names)
        self.assertIn(f"src/{SPELT}.c", browser.one("#source summary").text)
        self.assertTrue(
            any(r"{0}\xff\x00 @spin" in line for line in browser.texts("#source td code"))
        )
        self.assertNotRegex(browser.evaluate("report.textContent"), "[\0-\x09\x0b-\x1f]")
        self.assertLessEqual(browser.evaluate("document.documentElement.scrollWidth"), 360)

    def test_a_long_ranking_is_folded_until_it_is_asked_for(self):
        workspace = profiled().moved()
        result = workspace.result()
        result["opportunities"] = [
            {**result["opportunities"][0], "warp": f"r{n}=2x"} for n in range(20)
        ]
        (workspace.root / "out" / "result.json").write_text(json.dumps(result))
        self.open(workspace.page())
        self.assertEqual(len(browser.texts(NAMES)), 10)
        show_all_rows()
        self.assertEqual(len(browser.texts(NAMES)), 20)

    def test_a_changed_file_keeps_its_figures_but_not_its_text(self):
        workspace = profiled().moved()
        result = workspace.root / "out" / "result.json"
        result.write_text(re.sub(r'"fingerprint": "\w+"', '"fingerprint": "1"', result.read_text()))
        self.open(workspace.page())
        self.assertIn("This file has changed", browser.one("#source").text)
        self.assertEqual(set(browser.texts("#source td code")), {""})
        self.assertTrue(browser.texts("#source .hint"))

    def test_a_profile_without_its_recording_says_what_it_lacks(self):
        workspace = profiled().moved()
        (workspace.root / "out" / "recording").unlink()
        self.open(workspace.page())
        self.assertNotIn("Threads", browser.texts("nav a"))
        self.assertIn("the recording is not beside the result", browser.one("#trust").text)
        self.assertEqual(list(plotted("scaling")), ["as it is"])

    def test_a_run_shows_each_warp_and_its_line(self):
        workspace = profiled().moved()
        options = ["--warp", LOCK, "--warp", "load=4x", "--each", "--cores", "1,4", "--runs", 1]
        workspace.warpsight("run", *options, "-o", "live", "./app")
        self.open(workspace.page("live"))
        self.assertEqual(set(plotted("scaling")), {"as it is", "all together", LOCK, "load=4x"})
        self.assertEqual(len(browser.texts("#projections tbody tr")), 6)
        rows = "\n".join(browser.texts("#source tr"))
        self.assertRegex(rows, r"@region \*/4x faster here: program")
        self.assertRegex(rows, r"@lock \*/without contention")

    def test_stored_results_of_format_1_open(self):
        for folder in ("cli/stored", "cli/stored/profile", "analysis/stored"):
            page = profiled().page(SOURCE / "tests" / folder)
            browser.open(page)
            self.assertRegex(browser.one("h1").text, r"\dx as fast")
            self.check_quiet(page)

    def test_one_execution_and_an_invalid_result_claim_no_speedup(self):
        workspace = profiled().moved()
        workspace.warpsight("run", "--once", "--warp", "load=4x", "-o", "once", "./app")
        result = {**workspace.result(), "valid": False, "invalid_reason": "it ran out of luck"}
        (workspace.root / "out" / "result.json").write_text(json.dumps(result))
        for folder, saying in [("once", "would take"), ("out", "invalid: it ran out of luck")]:
            page = workspace.page(folder)
            browser.open(page)
            self.assertIn(saying, browser.one("h1").text)
            self.assertNotRegex(browser.one("main").text, r"\d\.\d\dx as|NaN|undefined")
            self.assertEqual(browser.texts(".gain"), [])
            self.check_quiet(page)


class CozViewer(unittest.TestCase):
    def test_it_plots_every_target(self):
        for workspace in (profiled(), profiled(hostile=True)):
            path = workspace.page().with_name("profile.coz")
            workspace.report("coz", "-o", path)
            browser.open(COZ_VIEWER)
            browser.one("#load-profile-file").send_keys(str(path))
            browser.evaluate("document.querySelector('#load-profile-open-btn').click()")
            browser.driver.implicitly_wait(20)
            browser.one("div.plot circle")
            browser.driver.implicitly_wait(0)
            plots = "[...document.querySelectorAll('div.plot')]"
            points = browser.evaluate(
                f"{plots}.map(plot => plot.querySelectorAll('circle').length)"
            )
            self.assertEqual(points, [11] * len(workspace.result()["opportunities"]))
            self.assertEqual(
                browser.evaluate("document.querySelectorAll('.alert, img[src=x]').length"), 0
            )


if __name__ == "__main__":
    unittest.main()
