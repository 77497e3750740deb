"""A real one-node Slurm with its own ports, state and munge, which listens on loopback only."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from harness import BUILD, HANG_SECONDS, Misbehaved, execute

SEARCH = os.environ["PATH"] + ":/usr/sbin"
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch")
ARRAY_SIZE = 4
CONFIGURATION = """\
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
MaxArraySize={array_size}
KillWait=1
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=32
PartitionName=all Nodes=node Default=YES
"""


def missing_programs() -> list[str]:
    return [name for name in PROGRAMS if not shutil.which(name, path=SEARCH)]


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise Misbehaved(f"still waiting for {what} after {HANG_SECONDS:g} s")
        time.sleep(0.02)


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        ports = [each.getsockname()[1] for each in sockets]
    return ports


def listeners(port: int) -> list[str]:
    """The addresses that listen on a port, as the kernel spells them."""
    tables = [path for path in map(Path, ("/proc/net/tcp", "/proc/net/tcp6")) if path.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return [row[1][:-5] for row in rows if row[3] == "0A" and row[1].endswith(f":{port:04X}")]


class PrivateSlurm:
    """From `start` on, every Slurm command of this process and its children goes to it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="slurm"))
        self.daemons: list[subprocess.Popen[bytes]] = []
        self.ready = False

    def start(self) -> None:
        folder, ports = self.folder, free_ports(2)
        for name in list(os.environ):
            if name.startswith(("SLURM", "SBATCH_", "SQUEUE_", "SCANCEL_", "SINFO_")):
                del os.environ[name]
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(
                folder=folder, ports=ports, user=getpass.getuser(), array_size=ARRAY_SIZE
            )
        )
        folder.chmod(0o711)  # munged wants its socket within everyone's reach
        for name in ("state", "spool"):
            (folder / name).mkdir()
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._launch("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        self._await((folder / "munge.socket").exists)
        self._launch("slurmctld", "-D")
        self._await(lambda: listeners(ports[0]))
        self._launch("slurmd", "-D", "-N", "node")
        self._await(lambda: listeners(ports[1]))
        if [listeners(port) for port in ports] != [["0100007F"]] * 2:
            raise Misbehaved("Slurm listens on more than loopback")
        self._await(lambda: execute(["sinfo", "-h", "-o", "%T"]).stdout.strip() == "idle")
        self.ready = True

    def _launch(self, name: str, *options: str) -> None:
        with (self.folder / "log").open("a") as log:
            self.daemons.append(
                subprocess.Popen(
                    [str(shutil.which(name, path=SEARCH)), *options],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=self.folder,
                    env={**os.environ, "LD_PRELOAD": f"{BUILD}/tests/slurm/libslurm_loopback.so"},
                    start_new_session=True,
                )
            )

    def _await(self, condition: Callable[[], object]) -> None:
        def holds() -> object:
            if any(daemon.poll() is not None for daemon in self.daemons):
                raise Misbehaved("a daemon has ended")
            return condition()

        try:
            wait_for(holds, "Slurm to start")
        except Misbehaved as error:
            raise Misbehaved(f"{error}\n{(self.folder / 'log').read_text()}") from None

    def queue(self, *options: str) -> list[str]:
        return execute(["squeue", "--noheader", "--array", *options]).stdout.splitlines()

    def stop(self) -> None:
        try:
            if self.ready and (jobs := self.queue("--format=%i")):
                execute(["scancel", *jobs])
                wait_for(lambda: not self.queue(), "the jobs to end")
        finally:
            for daemon in reversed(self.daemons):
                daemon.kill()
                daemon.wait()
            shutil.rmtree(self.folder)
