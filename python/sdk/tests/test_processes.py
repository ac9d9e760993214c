import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, TimeoutExpired

import pytest
from support import has_ended, output, pair, wait_for

import ferrocore

BOTH = "echo out; echo err >&2"
CAPTURED = {"capture_output": True}
LIKE_SUBPROCESS = [
    (["echo", "a b", "", "$HOME", "*", b"\xff"], CAPTURED),
    (Path("/bin/true"), {}),
    (["false"], {"check": True, **CAPTURED}),
    (f"{BOTH}; exit 3", {"shell": True, "text": True, **CAPTURED}),
    (['echo "$0 $1"', "zero", "one"], {"shell": True, **CAPTURED}),
    (BOTH, {"shell": True, "stdout": PIPE, "stderr": STDOUT}),
    (BOTH, {"shell": True, "stdout": DEVNULL, "stderr": PIPE}),
    ("kill -TERM $$", {"shell": True}),
    (["cat"], {"input": bytes(range(256)) * 8192, **CAPTURED}),
    (["true"], {"input": bytes(1 << 20)}),
    (["cat"], {"input": "", "text": True, **CAPTURED}),
    (["cat"], {"input": "é\r\nb\r", "encoding": "latin-1", **CAPTURED}),
    (["printf", r"\377"], {"encoding": "utf-8", "errors": "replace", **CAPTURED}),
    (["cat"], {"stdin": DEVNULL, **CAPTURED}),
    (["env"], {"env": {"-i": "1", "A": "x y\n'$z", "B": ""}, **CAPTURED}),
    (["env"], {"env": {}, "cwd": "/usr", **CAPTURED}),
    (["pwd"], {"cwd": Path("/usr/share"), **CAPTURED}),
    (["./true"], {"cwd": "/bin"}),
    (["no-such-program"], CAPTURED),
    (["no-such-program"], {"cwd": "/usr"}),
    (["true"], {"env": {"PATH": "/nowhere"}}),
    ("echo not split", CAPTURED),
    (["/etc/passwd"], CAPTURED),
    (["/etc"], CAPTURED),
    (["true"], {"cwd": "/nowhere"}),
    (["true"], {"cwd": "/etc/passwd"}),
    (["echo", "a\0b"], {}),
    (["true"], {"env": {"A=B": "c"}}),
    (["true"], {"input": b"", "stdin": PIPE}),
    (["true"], {"stdout": PIPE, **CAPTURED}),
]


def outcome(run, args, options):
    try:
        return vars(run(args, **options))
    except OSError as error:
        return type(error), error.errno, error.filename
    except (ValueError, subprocess.CalledProcessError) as error:
        return type(error), str(error), vars(error)


@pytest.mark.parametrize("case", range(len(LIKE_SUBPROCESS)))
def test_run_does_what_subprocess_does(a, case):
    assert outcome(a.run, *LIKE_SUBPROCESS[case]) == outcome(subprocess.run, *LIKE_SUBPROCESS[case])


def test_a_command_has_the_nodes_name_environment_and_folder(a):
    assert output(a, 'hostname; echo "$NODE_NAME"; pwd').split() == ["a", "a", a.dir]
    os.mkdir(f"{a.dir}/-odd name")
    assert output(a, "pwd", cwd="-odd name") == f"{a.dir}/-odd name"


def test_a_program_with_an_equals_sign_or_no_interpreter(a, tmp_path):
    for name, interpreter in [("x=y", "/bin/sh"), ("orphan", "/nowhere")]:
        (tmp_path / name).write_text(f"#!{interpreter}\nexit 7\n")
        (tmp_path / name).chmod(0o755)
    assert a.run([tmp_path / "x=y"], env={}).returncode == 7
    with pytest.raises(FileNotFoundError, match="orphan"):
        a.run([tmp_path / "orphan"])


def test_a_command_that_is_too_long_is_refused(a):
    with pytest.raises(OSError, match="128 KiB"):
        a.run(["true", "x" * (128 << 10)])
    assert a.run(["true", "x" * (127 << 10)]).returncode == 0


def test_outputs_are_inherited_or_go_to_files(a, capfd, tmp_path):
    a.run(BOTH, shell=True)
    assert capfd.readouterr() == ("out\n", "err\n")
    with open(tmp_path / "log", "w") as log:
        a.run(BOTH, shell=True, stdout=log, stderr=log.fileno())
    assert (tmp_path / "log").read_text() == "out\nerr\n"


def test_a_pipe_joins_two_nodes(a, b):
    with a.popen(["hostname"], stdout=PIPE) as first:
        assert output(b, "cat; hostname", stdin=first.stdout) == "a\nb"


def test_a_timeout_kills_the_command_and_its_children(a):
    with pytest.raises(TimeoutExpired) as raised:
        a.run("sleep 1001; true", shell=True, timeout=0.05)
    assert raised.value.timeout == 0.05
    wait_for(lambda: a.run(["pgrep", "-f", "^sleep 1001"], stdout=DEVNULL).returncode == 1)


def test_communicate_loses_nothing_to_a_timeout(a):
    script = "trap 'echo last; exit 5' USR1; echo first; while :; do sleep 0.01; done"
    with a.popen(script, shell=True, stdout=PIPE, text=True) as process:

        def has_begun():
            with pytest.raises(TimeoutExpired) as raised:
                process.communicate(timeout=0.01)
            return raised.value.output == b"first\n"

        wait_for(has_begun)
        process.send_signal(signal.SIGUSR1)
        assert process.communicate() == ("first\nlast\n", None)
    assert process.returncode == 5


def test_a_conversation_through_pipes(a):
    with a.popen(["cat"], stdin=PIPE, stdout=PIPE, text=True, bufsize=1) as process:
        process.stdin.write("hello\n")
        assert process.stdout.readline() == "hello\n"
        assert process.poll() is None
        with pytest.raises(TimeoutExpired):
            process.wait(0)
    assert process.returncode == 0


def test_one_thread_ends_what_another_waits_for(a):
    process = a.popen(["sleep", "1000"])
    waiter = threading.Thread(target=process.wait)
    waiter.start()
    process.terminate()
    waiter.join()
    assert process.poll() == -signal.SIGTERM
    process.kill()


def test_pid_is_the_callers_number_for_the_process(a):
    with a.popen("echo $$; exec cat", shell=True, stdin=PIPE, stdout=PIPE) as process:
        assert int(process.stdout.readline()) == process.node_pid
        os.kill(process.pid, signal.SIGHUP)
        assert process.wait() == -signal.SIGHUP
    with pytest.raises(ProcessLookupError):
        _ = process.pid


def test_threads_run_commands_at_once_and_no_descriptor_is_left(a):
    before = os.listdir("/proc/self/fd")
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda n: int(output(a, f"echo {n}")), range(40))) == list(range(40))
    with pytest.raises(FileNotFoundError):
        a.popen(["no-such-program"], stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    assert os.listdir("/proc/self/fd") == before


def test_a_process_ends_with_its_network_and_a_stopped_node_says_so():
    with ferrocore.Network(pair().add_node("lan", "switch")) as network:
        a = network["a"]
        process = a.popen(["sleep", "1000"])
        pid = process.pid
        with pytest.raises(ferrocore.Conflict, match="switch"):
            network["lan"].run(["true"])
        network.stop()
        assert process.wait() < 0 and has_ended(pid)
        with pytest.raises(ferrocore.Conflict, match="not running"):
            a.run(["true"])
        network.start()
        assert output(a, "hostname") == "a"
    with ferrocore.Network(pair()), pytest.raises(ferrocore.NotFound, match="closed"):
        a.run(["true"])
