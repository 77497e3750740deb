"""`warpsight lsp`, over its protocol."""

import json
import os
import re
import shutil
import unittest

from harness import SOURCE, execute
from lsp_client import Client
from workspace import SPELT, built, new_folder, profiled

LOCK = "lock:table_lock=no-contention"


def at(line, character=0):
    """A position from a line that counts from 1."""
    return {"line": line - 1, "character": character}


def span(first, last=None):
    return {"start": at(first), "end": at(last or first)}


class ServerCase(unittest.TestCase):
    def connect(self, *options):
        self.client = Client(*options)
        self.addCleanup(lambda client: self.assertIn(client.close(), (0, 1)), self.client)

    def start(self, workspace, *options, **settings):
        self.workspace = workspace
        self.source = workspace.source
        self.connect(*options)
        self.client.initialize(workspace.root, **settings)
        self.client.open(self.source)

    def hints(self):
        """Maps each warp to its first hint's line and label."""
        hints = self.client.ask("inlayHint", self.source, range=span(1, 999))
        warps = [re.search(r" \[(.+?=[\w-]+)[;\]]", hint["tooltip"])[1] for hint in hints]
        places = [(hint["position"]["line"] + 1, hint["label"]) for hint in hints]
        return dict(reversed(list(zip(warps, places))))

    def hover(self, mark):
        return self.client.ask("hover", self.source, position=at(self.workspace.line(mark), 9))

    def actions(self, where, path=None):
        found = self.client.ask("codeAction", path or self.source, range=where, context={})
        return {action["title"]: action for action in found}

    def change(self, where, text, path=None):
        self.client.notify(
            "textDocument/didChange",
            textDocument={"uri": (path or self.source).as_uri()},
            contentChanges=[{"range": where, "text": text}],
        )

    def execute(self, command):
        return self.client.request("workspace/executeCommand", **command)

    def whatif(self, *warps):
        return self.execute({"command": "warpsight.whatif", "arguments": [{"warps": warps}]})


class Hints(ServerCase):
    def test_each_display_has_the_results_figure_on_the_right_line(self):
        self.start(profiled())
        for warp, mark, words in [
            ("fn:parse=2x", "parse", "2x faster here: program"),
            (LOCK, "lock", "without contention on this lock:"),
            ("load=2x", "region", "2x faster here: program"),
        ]:
            line = self.workspace.line(mark)
            text = f"{words} {self.workspace.opportunity(warp)['speedup']:.2f}x on 4 cores"
            self.assertEqual(self.hints()[warp][0], line)
            self.assertIn(text, self.hints()[warp][1])
            self.assertIn(text, self.hover(mark)["contents"]["value"])
            for items in (
                self.client.diagnostics(self.source),
                self.client.ask("codeLens", self.source),
            ):
                self.assertIn(
                    text, str([i for i in items if i["range"]["start"]["line"] == line - 1])
                )
        self.assertIsNone(self.client.ask("hover", self.source, position=at(1)))
        self.assertEqual(self.client.ask("inlayHint", self.source, range=span(1, 3)), [])
        for warning in self.workspace.result()["warnings"]:
            self.assertIn(warning, self.hover("lock")["contents"]["value"])

    def test_displays_can_be_turned_off(self):
        self.start(profiled(), inlayHints=False, codeLenses=False, diagnostics=False)
        shown = (
            self.hints(),
            self.client.ask("codeLens", self.source),
            self.client.diagnostics(self.source),
        )
        self.assertEqual(shown, ({}, [], []))
        self.assertIsNotNone(self.hover("lock"))

    def test_a_file_that_is_not_open_is_listed_too(self):
        self.connect()
        self.client.initialize(profiled().root)
        self.assertIn(LOCK, str(self.client.diagnostics(profiled().source)))

    def test_build_paths_map_to_a_copy_behind_a_link(self):
        workspace = profiled().moved()
        link = new_folder() / "link"
        link.symlink_to(workspace.root)
        real = workspace.source
        workspace.root, workspace.source = link, link / real.relative_to(workspace.root)
        self.start(workspace)
        self.assertRegex(self.hints()[LOCK][1], "^without")
        self.assertTrue(self.client.diagnostics(self.source))
        self.assertEqual(self.client.diagnostics(real), [])

    def test_an_edit_makes_hints_stale_and_they_follow_their_lines(self):
        self.start(profiled())
        fresh = self.hints()
        self.change(span(2), "int a;\nint b;\n")
        self.assertEqual(
            self.hints(), {w: (n + 2, f"stale: {text}") for w, (n, text) in fresh.items()}
        )
        for diagnostic in self.client.diagnostics(self.source):
            self.assertRegex(diagnostic["message"], "^stale: ")
        hover = self.client.ask("hover", self.source, position=at(fresh[LOCK][0] + 2))
        self.assertRegex(hover["contents"]["value"], "^These figures are stale")
        self.change(span(2, 4), "")
        self.assertEqual(self.hints(), fresh)

    def test_so_does_a_change_before_the_editor_started(self):
        workspace = built()
        workspace.profile()
        workspace.source.write_bytes(b"\n" * 5 + workspace.source.read_bytes())
        self.start(workspace)
        line, text = self.hints()[LOCK]
        self.assertEqual((line, text[:6]), (workspace.line("lock"), "stale:"))

    def test_a_file_that_is_newer_than_its_program_is_doubted(self):
        workspace = built()
        os.utime(workspace.root / "app", (0, 0))
        workspace.warpsight("run", "--runs", 1, "--warp", "load=2x", "-o", "out", "./app")
        self.start(workspace)
        self.assertRegex(self.hints()["load=2x"][1], "^maybe stale: .*; one round$")

    def test_the_newest_valid_result_is_shown(self):
        workspace = profiled().moved()
        self.start(workspace)
        (workspace.root / "other").mkdir()
        (workspace.root / "other" / "result.json").write_text('{"theirs": true}')
        os.mkfifo(workspace.root / "result.json")
        workspace.warpsight("run", "--once", "-o", "nothing to show", "./app")
        workspace.profile("other/deeper", cores=8)
        self.client.wait_for_refresh()
        self.assertIn("on 8 cores", self.hints()[LOCK][1])
        shutil.rmtree(workspace.root / "other")
        self.client.wait_for_refresh()
        self.assertIn("on 4 cores", self.hints()[LOCK][1])
        shutil.rmtree(workspace.root / "out")
        self.client.wait_for_refresh()
        self.assertEqual((self.hints(), self.client.diagnostics(self.source)), ({}, []))

    def test_results_may_be_outside_and_folders_may_come_later(self):
        workspace = profiled().moved()
        outside = shutil.move(workspace.root / "out", new_folder())
        self.start(workspace, "--results", outside, "--stdio")
        self.assertIn(LOCK, self.hints())
        self.connect()
        self.client.initialize(new_folder())
        added = [{"uri": profiled().root.as_uri(), "name": "project"}]
        self.client.notify(
            "workspace/didChangeWorkspaceFolders", event={"added": added, "removed": []}
        )
        self.client.wait_for_refresh()
        self.assertTrue(self.client.diagnostics(profiled().source))


class Actions(ServerCase):
    def test_a_question_is_answered_from_the_recording_alone(self):
        self.start(profiled().moved())
        line = self.workspace.line("parse")
        answer = self.execute(
            self.actions(span(line))["What if fn:parse were 4x faster?"]["command"]
        )
        words = ["whatif", "out", "--warp", "fn:parse=4x", "--json", "-"]
        self.assertEqual(answer["result"], json.loads(self.workspace.warpsight(*words)))
        text = f"4x faster here: program {answer['result']['projections'][0]['speedup']:.2f}x"
        self.assertEqual(self.hints()["fn:parse=4x"][0], line)
        self.assertIn(text, self.hints()["fn:parse=4x"][1])
        self.assertIn(
            text, str([m for m in self.client.heard if m.get("method") == "window/showMessage"])
        )
        for lens in self.client.ask("codeLens", self.source):
            self.assertEqual(
                self.execute(lens["command"])["result"]["projections"][-1]["cores"], 64
            )
        self.assertEqual((self.workspace.root / "tally").read_text(), "ran\n")

    def test_any_sampled_line_can_be_asked_about(self):
        self.start(profiled())
        line = self.workspace.line("parse") + 7
        self.assertIn("parse();", self.source.read_text().splitlines()[line - 1])
        self.execute(self.actions(span(line))["What if this line were free?"]["command"])
        self.assertIn("at no cost here", str([h for h in self.hints().values() if h[0] == line]))
        self.assertEqual(self.actions(span(1)), {})

    def test_a_bad_question_gets_the_commands_own_error(self):
        self.start(profiled())
        self.assertIn('did you mean "parse"', self.whatif("fn:prase=2x")["error"]["message"])
        self.assertIn("expected one argument", self.whatif()["error"]["message"])
        self.assertIn("no command", self.execute({"command": "sh"})["error"]["message"])

    def test_a_question_can_be_cancelled(self):
        self.start(profiled())
        question = {"command": "warpsight.whatif", "arguments": [{"warps": [LOCK]}]}
        self.client.write(
            Client.frame(id="q", method="workspace/executeCommand", params=question)
            + Client.frame(method="$/cancelRequest", params={"id": "q"})
        )
        self.assertEqual(self.client.wait(lambda m: m.get("id") == "q")["error"]["code"], -32800)

    def test_a_wrapped_selection_builds_and_is_a_region(self):
        self.start(profiled().moved())
        line = self.workspace.line("start")
        action = self.actions(span(line, line + 1))["Wrap in WARP_BEGIN and WARP_END"]
        lines = self.source.read_text().splitlines(keepends=True)
        for edit in reversed(action["edit"]["changes"][self.source.as_uri()]):
            lines.insert(edit["range"]["start"]["line"], edit["newText"])
        self.source.write_text("".join(lines))
        flags = ["-D_GNU_SOURCE", "-pthread", f"-I{SOURCE}", f"-I{SOURCE}/markers"]
        execute(["gcc", *flags, self.source, "-o", self.workspace.root / "app"])
        self.workspace.warpsight("run", "--once", "-o", "marked", "./app")
        entries = {r["name"]: r["entries"] for r in self.workspace.result("marked")["regions"]}
        self.assertEqual(entries[f"src____my_app_{line}"], 3)


class Specifications(ServerCase):
    def faults(self, path):
        return [
            (d["range"]["start"]["line"] + 1, d["message"]) for d in self.client.diagnostics(path)
        ]

    def test_each_fault_is_on_its_line_until_it_is_mended(self):
        self.start(profiled())
        path = self.workspace.root / "warps.ini"
        self.client.open(path, "\ufeff[load]\r\ntemporal = 4y\r\nordring = limit:2\r\n", "ini")
        [(first, effect), (second, key)] = self.faults(path)
        self.assertEqual((first, second), (2, 3))
        self.assertIn('"4y"', effect)
        self.assertRegex(key, '^unknown key "ordring"')
        self.assertEqual(self.actions(span(1), path), {})
        self.change(span(2, 4), "temporal = 4x\n", path)
        self.assertEqual(self.faults(path), [])
        [action] = self.actions(span(1), path).values()
        self.execute(action["command"])
        self.assertIn("load=4x", self.hints())

    def test_a_joint_figure_comes_with_a_joint_command(self):
        self.start(profiled())
        self.whatif("load=4x", "fn:parse=4x")
        self.assertIn(
            "--warp load=4x --warp fn:parse=4x --", self.hover("parse")["contents"]["value"]
        )

    def test_other_ini_files_are_left_alone(self):
        self.start(profiled())
        for name, count in [("tox.ini", 0), ("mine.warps", 1)]:
            self.client.open(self.workspace.root / name, "[tox]\nenvlist = py3\n", "ini")
            self.assertEqual(len(self.faults(self.workspace.root / name)), count)


class BadInput(ServerCase):
    def test_hostile_names_stay_text(self):
        self.start(profiled(hostile=True))
        self.assertRegex(self.hints()[f"{SPELT}=2x"][1], "^2x faster")
        for mark in ("region", "decoy"):
            contents = self.hover(mark)["contents"]
            self.assertEqual(contents["kind"], "plaintext")
            self.assertIn(SPELT.replace("](", "] ("), contents["value"])
            self.assertNotRegex(contents["value"], "[\0-\x09\x0b-\x1f]")
            for title, action in self.actions(span(self.workspace.line(mark))).items():
                self.assertNotRegex(title, "[\0-\x1f]")
                self.assertIn("result", self.execute(action["command"]))
        self.assertNotIn(
            "](", str([m for m in self.client.heard if "Message" in m.get("method", "")])
        )

    def test_the_server_outlives_bad_messages(self):
        self.start(profiled())
        size = (32 << 20) + 1
        for data, code in [
            (b"Content-Length: 3\r\n\r\n{x}", -32700),
            (b"\0\xff nonsense\r\n\r\n", -32700),
            (b"Content-Length: 9000\r\n\r\n" + b"[" * 9000, -32700),
            (b"Content-Length: %d\r\n\r\n" % size + b"x" * size, -32600),
            (Client.frame(id="a"), -32600),
            (Client.frame(id="b", method="textDocument/rename"), -32601),
            (Client.frame(id="c", method="textDocument/hover", params=7), -32602),
            (Client.frame(id="d", method="initialize"), -32600),
        ]:
            self.client.write(data)
            self.assertEqual(self.client.wait(lambda m: "error" in m)["error"]["code"], code)
            self.assertIn(LOCK, self.hints())

    def test_no_parameters_upset_it(self):
        self.start(profiled())
        features = "hover inlayHint codeLens codeAction".split()
        for value in (None, -1, 2**62, "x", [], {"line": 2**40, "character": -5}):
            where = {"start": value, "end": at(3)}
            for feature in features:
                self.client.ask(feature, self.source, position=value, range=where, context=value)
            self.change(where, value)
            self.client.notify("textDocument/didOpen", textDocument={"uri": value, "text": value})
            self.client.notify("workspace/didChangeWorkspaceFolders", event=value)
        self.assertEqual(self.client.request("shutdown")["result"], None)

    def test_the_life_cycle(self):
        self.connect()
        self.assertEqual(self.client.request("shutdown")["error"]["code"], -32002)
        self.client.initialize(new_folder())
        self.client.request("shutdown")
        self.assertEqual(self.client.request("textDocument/hover")["error"]["code"], -32600)
        self.client.notify("exit")
        self.assertEqual(self.client.process.wait(30), 0)
        self.connect()
        self.assertEqual(self.client.close(), 1)


if __name__ == "__main__":
    unittest.main()
