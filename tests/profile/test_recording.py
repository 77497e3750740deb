"""What a recording answers and holds, and what becomes of one that is cut short or damaged."""

import contextlib
import json
import os
import random
import resource
import shutil
import signal
import struct
import subprocess
import time
import unittest

from harness import HANG_SECONDS, WARPSIGHT, Profile, execute
from profile_case import ProfileCase, Recorded, line_of, new_folder, program, recorded, whatif

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
FORMAT_AT = 8
CUT = "cut|incomplete|truncated"


def zstd(data, *options):
    command = ["zstd", "--quiet", "--stdout", *options]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def header_and_contents(recording):
    start = recording.index(ZSTD_MAGIC)
    return recording[:start], zstd(recording[start:], "--decompress")


def folder_with(recording):
    folder = new_folder()
    (folder / "recording").write_bytes(recording)
    return folder


def try_whatif(recording, *options):
    """As `whatif` on these bytes, whatever its status."""
    command = [WARPSIGHT, "whatif", folder_with(recording), *options, "--json", "-"]
    return subprocess.run(
        command, capture_output=True, text=True, errors="replace", timeout=HANG_SECONDS
    )


class Questions(ProfileCase):
    def test_the_document_is_like_that_of_run(self):
        profile = recorded("amdahl")
        document = whatif(profile.folder, "--cores", "8,1,2", "--warp", "fn:load_input=4x")
        self.assertEqual((document["format"], document["command"]), (1, "whatif"))
        self.assertEqual(document["measured"], profile.document["measured"])
        self.assertEqual([row["cores"] for row in document["projections"]], [8, 1, 2])
        for row in document["projections"]:
            parallel_ms = 320 / row["cores"]
            self.assert_time(row["baseline_seconds"], 100 + parallel_ms, row)
            self.assert_time(row["warped_seconds"], 25 + parallel_ms, row)
            self.assert_close(row["speedup"], row["baseline_seconds"] / row["warped_seconds"], row)
            self.assertTrue(row["speedup_low"] <= row["speedup"] <= row["speedup_high"], row)

    def test_without_a_warp_the_recorded_time_comes_back(self):
        for name in ("amdahl", "locks", "every_kind"):
            with self.subTest(name):
                profile = recorded(name)
                row = profile.replay()
                self.assertEqual(row["warped_seconds"], row["baseline_seconds"])
                self.assert_close(1e3 * row["baseline_seconds"], profile.projected_ms, row, 0.03)

    def test_a_recording_on_one_core_answers_for_many(self):
        folder = new_folder()
        Profile([program("locks")], ["--cores", 1, "-o", folder])
        document = whatif(folder, "--cores", "1,4", "--warp", "lock:table_lock=no-contention")
        for row, speedup in zip(document["projections"], (1, 3)):
            self.assert_close(row["speedup"], speedup, row)

    def test_effects(self):
        for name, warp, expected_ms in (
            ("every_kind", "fn:compute=0.5x", 250),
            ("every_kind", "fn:compute=zero-cost", 110),
            ("every_kind", "fn:compute=zero-cost@1/2", 145),
            ("every_kind", "paint=fixed:30ms", 260),
            ("every_kind", "io:fetch=0.25x", 270),
            ("locks", "lock:table_lock=2x", 121),
            ("locks", "lock:table_lock=fixed:2ms", 161),
            ("locks", "lock:table_lock=limit:2", 121),
            ("locks", "lock:table_lock=no-contention,3x", 41),
            ("locks", "lock:table_lock=no-invalidation", 241),
        ):
            with self.subTest(warp):
                row = recorded(name).replay(warp)
                self.assert_time(row["warped_seconds"], expected_ms, row)

    def test_a_specification_file_asks_the_same(self):
        profile = recorded("every_kind")
        path = new_folder() / "warps.ini"
        path.write_text("[fn:compute]\ntemporal = 2x\n[paint]\ntemporal = 4x@1/2\n")
        self.assertEqual(
            whatif(profile.folder, "--spec", path)["projections"],
            whatif(profile.folder, "--warp", "fn:compute=2x", "--warp", "paint=4x@1/2")[
                "projections"
            ],
        )

    def test_what_only_a_live_run_can_answer_is_declined(self):
        line = f"line:every_kind.c:{line_of('ordinary/every_kind.c', 'SPIN(50')}"
        for warp in (
            "fn:compute=no-invalidation",
            "paint=no-invalidation",
            "fn:append=no-contention",
            "fn:append=limit:2",
            "fn:compute=fixed:1ms",
            f"{line}=no-contention",
            f"{line}=fixed:1ms",
        ):
            with self.subTest(warp):
                self.assertIn("warpsight run", self.replay_refusal(recorded("every_kind"), warp))

    def test_the_answer_is_printed(self):
        profile = recorded("every_kind")
        text = execute([WARPSIGHT, "whatif", profile.folder, "--warp", "fn:compute=2x"]).stdout
        document = whatif(profile.folder, "--warp", "fn:compute=2x")
        self.assertIn(f"{document['projections'][0]['speedup']:.2f}x", text)


class Storage(ProfileCase):
    def test_the_folder_holds_the_result_and_the_recording(self):
        profile = recorded("every_kind")
        self.assertCountEqual(os.listdir(profile.folder), ["recording", "result.json"])
        stored = json.loads((profile.folder / "result.json").read_text(encoding="utf-8"))
        self.assertEqual(stored, profile.document)

    def test_report_shows_the_ranking_again(self):
        profile = recorded("every_kind")
        text = execute([WARPSIGHT, "report", profile.folder]).stdout
        self.assertIn("fn:compute=2x", text)
        self.assertIn(text.strip().splitlines()[0], profile.process.stderr)
        again = execute([WARPSIGHT, "report", profile.folder, "--format", "json"]).stdout
        self.assertEqual(json.loads(again), profile.document)

    def test_without_a_folder_nothing_is_kept(self):
        folder = new_folder()
        command = [WARPSIGHT, "profile", "--", program("every_kind")]
        process = execute(command, cwd=folder, env={"TMPDIR": str(folder)})
        self.assertIn("fn:compute=2x", process.stderr)
        self.assertEqual(os.listdir(folder), [])

    def test_a_folder_of_other_files_is_left_alone(self):
        folder = new_folder()
        (folder / "notes").write_text("mine")
        self.refusal("profile", "-o", folder, "--", program("every_kind"))
        self.assertEqual(os.listdir(folder), ["notes"])

    def test_a_second_profile_replaces_the_first(self):
        folder = new_folder()
        shutil.copytree(recorded("every_kind").folder, folder, dirs_exist_ok=True)
        Profile([program("wrappers")], ["-o", folder])
        row = whatif(folder, "--warp", "fn:big_job=2x")["projections"][0]
        self.assert_close(row["speedup"], 1.6, row)

    def test_a_recording_outlives_its_program(self):
        binary = shutil.copy(program("wrappers"), new_folder())
        profile = Recorded([binary])
        os.unlink(binary)
        self.assert_replays(profile, "fn:big_job=2x", 1.6)

    def test_no_memory_of_the_program_is_kept(self):
        secret = "tangerine-4711-walrus"
        profile = Recorded([program("secret")], env={"TEST_SECRET": secret})
        _, contents = header_and_contents(profile.recording.read_bytes())
        self.assertIn(b"handle_secret", contents)
        kept = contents + b"".join(path.read_bytes() for path in profile.folder.iterdir())
        # A register's worth is enough to be a leak.
        for start in range(len(secret) - 7):
            self.assertNotIn(secret[start : start + 8].encode(), kept)


class Damage(ProfileCase):
    def setUp(self):
        self.whole = recorded("every_kind").recording.read_bytes()

    def refusal_of(self, recording):
        return self.refusal("whatif", folder_with(recording), "--warp", "fn:compute=2x")

    def test_a_folder_without_a_recording_is_refused(self):
        self.assertIn("recording", self.refusal("whatif", new_folder()))
        self.assertIn("absent", self.refusal("whatif", new_folder() / "absent"))

    def test_another_kind_of_file_is_refused(self):
        for recording in (b"", b"#!/bin/sh\n" * 20, self.whole[:5], b"?" + self.whole[1:]):
            with self.subTest(recording[:12]):
                self.assertIn("recording", self.refusal_of(recording))

    def test_a_newer_format_is_refused(self):
        newer = bytearray(self.whole)
        [current] = struct.unpack_from("<I", newer, FORMAT_AT)
        struct.pack_into("<I", newer, FORMAT_AT, current + 1)
        self.assertIn("newer", self.refusal_of(newer))

    def test_a_flipped_bit_is_noticed(self):
        for eighth in range(1, 7):
            with self.subTest(eighth=eighth):
                damaged = bytearray(self.whole)
                damaged[len(damaged) * eighth // 8] ^= 0x10
                process = try_whatif(damaged)
                # A damaged length can only look like a cut.
                if process.returncode == 0:
                    self.assert_warns(json.loads(process.stdout)["warnings"], CUT)
                else:
                    self.assertEqual(process.returncode, 2, process.stderr)
                    self.assertRegex(process.stderr, f"corrupt|damaged|{CUT}")

    def test_a_cut_anywhere_is_said(self):
        for length in range(0, len(self.whole), len(self.whole) // 25):
            with self.subTest(length=length):
                process = try_whatif(self.whole[:length])
                if process.returncode == 0:
                    self.assert_warns(json.loads(process.stdout)["warnings"], CUT)
                else:
                    self.assertEqual(process.returncode, 2, process.stderr)
                    self.assertIn("recording", process.stderr)

    def test_a_recording_is_analysed_up_to_its_cut(self):
        whole = recorded("decoy").recording.read_bytes()
        document = whatif(folder_with(whole[:-1]), "--cores", 2, "--warp", "fn:bottleneck=2x")
        self.assert_warns(document["warnings"], CUT)
        with self.timing():
            self.assertGreater(document["projections"][0]["speedup"], 1.1, document)

    def test_nonsense_in_sound_frames_never_crashes(self):
        header, contents = header_and_contents(self.whole)
        dice = random.Random(1)
        for attempt in range(100):
            damaged = bytearray(contents)
            for _ in range(dice.choice((1, 2, 8))):
                at = dice.randrange(len(damaged))
                filler = dice.choice((b"\0", b"\xff", b"\x7f", dice.randbytes(1)))
                damaged[at : at + dice.randint(0, 4)] = filler * dice.randint(0, 9)
            process = try_whatif(header + zstd(damaged), "--warp", "fn:compute=2x")
            self.assertIn(process.returncode, (0, 2), f"attempt {attempt}: {process.stderr}")


def end_group(child):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    child.communicate()


class Interruptions(ProfileCase):
    def wait_until(self, condition, what):
        deadline = time.monotonic() + HANG_SECONDS
        while not condition():
            self.assertLess(time.monotonic(), deadline, f"never {what}")
            self.assertIsNone(self.child.poll(), f"ended before it {what}")
            time.sleep(0.05)

    def holds_work(self):
        if not self.recording.exists():
            return False
        process = try_whatif(self.recording.read_bytes(), "--warp", "fn:grind=2x")
        if process.returncode != 0:
            return False
        return json.loads(process.stdout)["projections"][0]["baseline_seconds"] > 0.15

    def setUp(self):
        """Starts a profile that goes on until told, and waits for its recording to be of use."""
        self.folder = new_folder()
        self.recording = self.folder / "recording"
        self.stop = new_folder() / "stop"
        self.child = subprocess.Popen(
            [WARPSIGHT, "profile", "-o", self.folder, "--", program("until_told"), self.stop],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell starts its background jobs, such as a test run, with SIGINT ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.addCleanup(end_group, self.child)
        self.wait_until(self.holds_work, "wrote a recording while the program ran")

    def assert_answers(self):
        document = whatif(self.folder, "--warp", "fn:grind=2x")
        self.assert_close(document["projections"][0]["speedup"], 2, document)
        return document["warnings"]

    def test_warpsight_is_killed(self):
        self.child.kill()
        self.child.wait()
        self.assert_warns(self.assert_answers(), CUT)

    def test_ctrl_c_still_gives_a_ranking(self):
        os.killpg(self.child.pid, signal.SIGINT)
        _, messages = self.child.communicate(timeout=HANG_SECONDS)
        self.assertIn(self.child.returncode, (128 + signal.SIGINT, -signal.SIGINT), messages)
        self.assertIn("fn:grind=2x", messages)
        self.assert_answers()

    def test_the_disk_fills(self):
        # Only now, because the limit also binds the shared memory that a session starts with.
        limit = self.recording.stat().st_size + 10
        resource.prlimit(self.child.pid, resource.RLIMIT_FSIZE, (limit, limit))
        self.wait_until(lambda: self.recording.stat().st_size >= limit, "reached the limit")
        self.stop.touch()
        output, messages = self.child.communicate(timeout=HANG_SECONDS)
        self.assertEqual(output, "finished\n")
        self.assertIn(self.child.returncode, (0, 1), messages)
        self.assertRegex(messages, "recording.*File too large")
        self.assertIn("fn:grind=2x", messages)
        self.assert_warns(self.assert_answers(), CUT)


if __name__ == "__main__":
    unittest.main()
