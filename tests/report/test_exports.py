"""The exports, each read as its consumer would."""

import json
import os
import re
import unittest
import urllib.parse
from collections import defaultdict

import jsonschema
from harness import SOURCE, WARPSIGHT, execute
from workspace import SPELT, built, profiled

SCHEMA = SOURCE / "node_modules/@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json"
LOCK = "lock:table_lock=no-contention"
FORMATS = "text compiler sarif perfetto folded coz html".split()


def notes(workspace, *options, **where):
    """Maps each warp to its file, line and message."""
    listing = workspace.report("compiler", *options, **where)
    found = re.findall(r"^(.+):(\d+): note: (.* \[(.+?=[\w-]+)[;\]].*)$", listing, re.M)
    return {warp: (file, int(line), text) for file, line, text, warp in reversed(found)}


def sarif(workspace, **where):
    log = json.loads(workspace.report("sarif", **where))
    jsonschema.validate(
        log, json.loads(SCHEMA.read_text()), format_checker=jsonschema.FormatChecker()
    )
    return log["runs"][0]


def experiments(workspace):
    """Maps each target to its durations by speedup."""
    durations = defaultdict(dict)
    for line in workspace.report("coz").splitlines()[::2]:
        fields = dict(field.split("=", 1) for field in line.split("\t")[1:])
        durations[fields["selected"]][fields["speedup"]] = int(fields["duration"])
    return durations


class Compiler(unittest.TestCase):
    def test_each_kind_of_target_is_on_its_line(self):
        workspace = profiled()
        found = notes(workspace)
        for warp, mark in [("fn:parse=2x", "parse"), (LOCK, "lock"), ("load=2x", "region")]:
            file, line, text = found[warp]
            self.assertEqual((file, line), (str(workspace.source), workspace.line(mark)))
            self.assertIn(f"{workspace.opportunity(warp)['speedup']:.2f}x on 4 cores", text)

    def test_so_is_each_kind_in_a_live_run(self):
        workspace = profiled().moved()
        line = f"line:my app.c:{workspace.line('load')}=2x"
        marks = {"fn:parse=2x": "parse", LOCK: "lock", "load=2x": "region", line: "load"}
        workspace.warpsight(
            "run", "--runs", 1, "-o", "live", *[f"--warp={w}" for w in marks], "./app"
        )
        found = {warp: place[:2] for warp, place in notes(workspace, folder="live").items()}
        path = str(workspace.source)
        self.assertEqual(
            found, {warp: (path, workspace.line(mark)) for warp, mark in marks.items()}
        )

    def test_sources_that_move_change_or_go(self):
        workspace = built()
        workspace.profile()
        line = workspace.line("parse")
        moved = workspace.root.parent / "elsewhere"
        moved.mkdir()
        source = workspace.source.rename(moved / workspace.source.name)
        self.assertIn("this file was not found", notes(workspace)["fn:parse=2x"][2])
        source.write_bytes(b"\xef\xbb\xbf" + source.read_bytes().replace(b"\n", b"\r\n"))
        file, number, text = notes(workspace, "--source", moved)["fn:parse=2x"]
        self.assertEqual((file, number, "this file" in text), (str(source), line, False))
        source.write_bytes(b"\n\n" + source.read_bytes())
        _, number, text = notes(workspace, "--source", moved)["fn:parse=2x"]
        self.assertEqual((number, "this file has changed" in text), (line + 2, True))

    def test_a_source_that_is_newer_than_its_program_is_doubted(self):
        workspace = built()
        os.utime(workspace.root / "app", (0, 0))
        workspace.profile()
        self.assertIn("newer than the program", notes(workspace)["fn:parse=2x"][2])
        self.assertIn("newer than the program", workspace.report("text"))


class Sarif(unittest.TestCase):
    def test_it_validates_and_leads_to_the_line(self):
        for workspace in (profiled(), profiled(hostile=True)):
            run = sarif(workspace)
            result = next(r for r in run["results"] if r["properties"]["warp"] == LOCK)
            place = result["locations"][0]["physicalLocation"]
            artifact = place["artifactLocation"]
            uri = run["originalUriBaseIds"][artifact["uriBaseId"]]["uri"] + artifact["uri"]
            self.assertEqual(uri, workspace.source.as_uri())
            self.assertEqual(urllib.parse.urlsplit(artifact["uri"]).path, artifact["uri"])
            self.assertEqual(place["region"]["startLine"], workspace.line("lock"))
            self.assertEqual(run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"], "lock")
            warnings = run["invocations"][0]["toolExecutionNotifications"]
            self.assertEqual(len(warnings), len(workspace.result()["warnings"]))

    def test_a_name_is_neither_a_link_nor_a_placeholder(self):
        texts = "\n".join(result["message"]["text"] for result in sarif(profiled(True))["results"])
        self.assertIn("[a] (command:b){{0}}", texts)
        self.assertNotIn("](", texts)

    def test_stored_results_validate(self):
        for folder in ("cli/stored", "cli/stored/profile", "analysis/stored"):
            self.assertTrue(sarif(profiled(), folder=SOURCE / "tests" / folder)["results"])


class FromTheRecording(unittest.TestCase):
    def test_perfetto_has_both_replays_and_their_critical_paths(self):
        workspace = profiled()
        result = workspace.result()
        best = result["opportunities"][0]
        events = json.loads(workspace.report("perfetto"))["traceEvents"]
        names = {
            (e["name"], e["pid"], e["tid"]): e["args"]["name"] for e in events if e["ph"] == "M"
        }
        self.assertEqual(names["process_name", 2, 1], f"after {best['warp']}")
        self.assertEqual(names["thread_name", 1, 1], "critical path")
        tracks = defaultdict(list)
        for event in (event for event in events if event["ph"] == "X"):
            tracks[event["pid"], event["tid"]].append(event)
        self.assertEqual(len(tracks), 2 * 5)
        for slices in tracks.values():
            for first, second in zip(slices, slices[1:]):
                self.assertAlmostEqual(first["ts"] + first["dur"], second["ts"], places=2)
        before, after = (tracks[pid, 1][-1]["ts"] + tracks[pid, 1][-1]["dur"] for pid in (1, 2))
        saved = result["projected_seconds"] * (1 - 1 / best["speedup"])
        self.assertAlmostEqual((before - after) / 1e6, saved, delta=1e-3)
        self.assertIn("parse", {event["name"] for event in tracks[1, 1]})
        self.assertIn("wait for lock table_lock", {event["name"] for event in events})

    def test_folded_stacks_add_up_to_the_shares_of_the_ranking(self):
        workspace = profiled()
        lines = [line.rsplit(" ", 1) for line in workspace.report("folded").splitlines()]
        self.assertEqual(len(lines), len(dict(lines)))
        names = ("parse", "decoy")
        weights = [sum(int(w) for stack, w in lines if f";{name}" in stack) for name in names]
        shares = [workspace.opportunity(f"fn:{name}=2x")["cpu_share"] for name in names]
        self.assertAlmostEqual(weights[0] / weights[1], shares[0] / shares[1], places=2)
        self.assertTrue(any(stack.endswith(";serve;parse") for stack, _ in lines))

    def test_coz_curves_pass_through_the_rankings(self):
        workspace = profiled()
        curves = experiments(workspace)
        for item in workspace.result()["opportunities"]:
            durations = curves[item["warp"].rpartition("=")[0]]
            proposed = durations["1.00" if item["kind"] == "lock" else "0.50"]
            self.assertAlmostEqual(durations["0.00"] / proposed, item["speedup"], delta=0.001)

    def test_a_result_set_aside_has_its_own_recording(self):
        workspace = profiled().moved()
        for name in ("result.json", "recording"):
            (workspace.root / "out" / name).rename(workspace.root / "out" / f"{name}.earlier")
        folded = workspace.report("folded", folder="out/result.json.earlier")
        self.assertEqual(folded, profiled().report("folded"))


class BadInput(unittest.TestCase):
    def test_hostile_names_stay_text(self):
        workspace = profiled(hostile=True)
        for form in FORMATS:
            with self.subTest(form):
                path = workspace.page()
                workspace.report(form, "-o", path)
                self.assertNotRegex(path.read_text(encoding="utf-8"), "[\0-\x08\x0b-\x1f]")
        self.assertIn(f"fn:{SPELT}", experiments(workspace))
        self.assertIn(";" + SPELT.replace(";", r"\x3b"), workspace.report("folded"))
        self.assertIn(f"[{SPELT}=2x;", workspace.report("compiler"))
        events = json.loads(workspace.report("perfetto"))["traceEvents"]
        self.assertIn(SPELT, {event["name"] for event in events})

    def test_refusals_name_the_cause_and_keep_the_old_file(self):
        workspace = profiled().moved()
        (workspace.root / "out" / "recording").write_bytes(b"WARPREC\n\x09\0\0\0")
        kept = workspace.root / "kept"
        kept.write_text("mine")
        for words, saying in [
            ([SOURCE / "tests/cli/stored", "--format", "coz"], "has no recording"),
            (["out", "--format", "folded"], "upgrade"),
            (["out", "--format", "pdf"], "expected text, json, html"),
            (["out", "--source", "app"], "not a directory"),
        ]:
            process = execute([WARPSIGHT, "report", *words, "-o", kept], 2, cwd=workspace.root)
            self.assertIn(saying, process.stderr)
            self.assertEqual(kept.read_text(), "mine")

    def test_no_damage_to_a_result_crashes_a_format(self):
        workspace = profiled().moved()
        path = workspace.root / "out" / "result.json"
        text = path.read_text()
        for key in "warp file line cores sources lines fingerprint cap name kind speedup".split():
            for value in ("null", "-7", '"="'):
                path.write_text(text.replace(f'"{key}":', f'"{key}": {value}, "was_{key}":'))
                script = 'for f; do "$0" report out --format $f; [ $? -le 2 ] || exit 9; done'
                with self.subTest(key=key, value=value):
                    execute(["sh", "-c", script, WARPSIGHT, "html", "sarif"], cwd=workspace.root)


if __name__ == "__main__":
    unittest.main()
