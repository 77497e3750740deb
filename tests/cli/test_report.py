"""Stored results: writing them with -o, and reading them with `warpsight report`."""

import json
import os
import unittest

from cli_case import HERE, SUBJECT, CliCase

STORED = HERE / "stored"
RESULT = (STORED / "result.json").read_text()


class StoredProfiles(CliCase):
    def test_a_recording_alone_is_ranked(self):
        shown = self.warpsight("report", HERE.parent / "analysis" / "stored").stdout
        self.assertIn("lock:locks=no-contention", shown)

    def test_a_stored_profile_of_format_1_shows_as_it_did(self):
        shown = self.warpsight("report", STORED / "profile").stdout
        self.assertEqual(shown, (STORED / "profile" / "report.txt").read_text())


class Writing(CliCase):
    def test_the_report_is_what_run_showed(self):
        options = ["--warp", "insert=2x", "--runs", 2, "-o", "out", "--json", "out/copy.json"]
        shown = self.warpsight("run", *options, SUBJECT).stdout
        self.assertEqual(self.warpsight("report", "out").stdout, shown)
        self.assertEqual(self.read_json("out/result.json"), self.read_json("out/copy.json"))

    def test_a_result_of_ours_is_replaced_and_its_neighbours_kept(self):
        self.write("out/result.json", RESULT)
        self.write("out/notes", "mine")
        self.warpsight("run", "--once", "-o", "out", SUBJECT)
        self.assertTrue(self.read_json("out/result.json")["configuration"]["once"])
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["notes", "result.json"])

    def test_anything_else_is_left_alone(self):
        for name, content in [
            ("notes/.hidden", "mine"),
            ("foreign/result.json", '{"format": 1}'),
            ("newer/result.json", RESULT.replace('"format": 1', '"format": 2')),
        ]:
            path = self.write(name, content)
            self.refused("-o", path.parent, SUBJECT, saying="will not write")
            self.refused("-o", path, SUBJECT, saying="Not a directory")
            self.assertEqual((os.listdir(path.parent), path.read_text()), ([path.name], content))

    def test_a_full_disk_fails_but_the_table_shows(self):
        process = self.warpsight("run", "--once", "--json", "/dev/full", SUBJECT, status=1)
        self.assertIn("No space left", process.stderr)
        self.assertIn("projected", process.stderr)


class Reading(CliCase):
    def test_format_1_renders_as_text(self):
        expected = (STORED / "report.txt").read_text()
        self.assertEqual(self.warpsight("report", STORED).stdout, expected)

    def test_format_1_renders_as_json_into_a_file(self):
        self.warpsight("report", STORED, "--format", "json", "-o", "copy.json")
        self.assertEqual(self.read_json("copy.json"), json.loads(RESULT))

    def test_what_cannot_be_read_is_refused(self):
        for content, saying in [
            (RESULT[:200], "damaged"),
            (RESULT.replace('"speedup_low"', '"low"'), "damaged"),
            (RESULT.replace('"format": 1', '"format": 2'), "upgrade"),
            ("[]", "not a Warpsight result"),
        ]:
            self.write("out/result.json", content)
            self.assertIn(saying, self.warpsight("report", "out", status=2).stderr)

    def test_bad_usage(self):
        self.assertIn("run -o", self.warpsight("report", ".", status=2).stderr)
        self.assertIn("usage", self.warpsight("report", status=2).stderr)
        process = self.warpsight("report", STORED, "--format", "pdf", status=2)
        self.assertIn("expected text, json", process.stderr)


if __name__ == "__main__":
    unittest.main()
