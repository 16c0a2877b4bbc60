"""Finding and installing missing packages. PATH holds only stand-ins for apt-get, sudo and id."""
import shutil

import pytest

HARMLESS = ["sh", "env", "sed", "sort", "awk", "grep", "find", "seq", "cut", "nproc", "mkdir", "cmp", "make"]
PRESENT = ["cc", "pkg-config", "mpirun"]


@pytest.fixture
def machine(run, root, write, tmp_path):
    """Runs a command on a machine that lacks flex, bison and LLVM. Also returns the calls of the stand-ins."""
    log = write("log", "")

    def stand_in(name, body):
        write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)

    def start(*command, user=0, apt=True, sudo=True, apt_status=0, env=None, status=0):
        stand_in("id", f"echo {user}")
        for name in PRESENT:
            stand_in(name, "")
        for name in HARMLESS:
            (tmp_path / "bin" / name).symlink_to(shutil.which(name))
        if apt:
            stand_in("apt-get", f'echo "apt-get $*" >> "{log}"; exit {apt_status}')
            stand_in("apt-cache", "printf 'llvm-21-dev\\nllvm-14-dev\\nllvm-20-dev\\nllvm-19-doc\\n'")
        if sudo:
            stand_in("sudo", f'printf "sudo " >> "{log}"; "$@"')
        variables = [f"{name}={value}" for name, value in {"PATH": tmp_path / "bin", **(env or {})}.items()]
        done = run("env", "-i", *variables, *(command or [root / ".make/packages", "build"]), status=status, cwd=root)
        return done, log.read_text().splitlines()
    return start


@pytest.mark.parametrize("user, prefix", [(0, ""), (1000, "sudo ")])
def test_what_is_missing_is_named_and_installed(machine, user, prefix):
    done, calls = machine(user=user)
    assert "Missing packages: flex bison llvm-20-dev\n" in done.stdout
    assert calls == [f"{prefix}apt-get update -qq",
                     f"{prefix}apt-get install -qq -y --no-install-recommends flex bison llvm-20-dev"]


@pytest.mark.parametrize("circumstances, message", [
    ({"env": {"NO_INSTALL": "1"}}, "Nothing was installed"),
    ({"user": 1000, "sudo": False}, "no sudo"),
    ({"apt": False}, "Debian's names"),
])
def test_otherwise_it_is_only_named(machine, circumstances, message):
    done, calls = machine(status=1, **circumstances)
    assert "Missing packages: flex bison llvm-" in done.stderr and message in done.stderr and not calls


def test_the_oldest_and_the_newest_llvm_are_installed_for_their_test(machine, root):
    _, calls = machine(root / ".make/packages", "build", "llvm-ends")
    assert calls[-1].endswith(" flex bison llvm-20-dev llvm-21-dev")


def test_a_failed_installation_stops(machine):
    assert "could not install" in machine(apt_status=100, status=1)[0].stderr


@pytest.mark.parametrize("target", ["demo", "test"])
def test_demo_and_test_install(machine, tmp_path, target):
    _, calls = machine("make", target, f"BUILD={tmp_path}/build", apt_status=100, status=2)
    assert "flex bison llvm-20-dev" in calls[-1]


@pytest.mark.parametrize("arguments", [[], ["demo", "NO_INSTALL=1"]])
def test_plain_make_and_no_install_never_do(machine, tmp_path, arguments):
    done, calls = machine("make", *arguments, f"BUILD={tmp_path}/build", status=2)
    assert "Missing packages: flex bison" in done.stderr and not calls
