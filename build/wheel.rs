//! Fetches the official `z3-solver` wheel with pip and unpacks it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use crate::{cargo_says, library_name};

const VERSION: &str = "5.4.1.0";

struct Wheel {
    os: &'static str,
    arch: &'static str,
    platform: &'static str,
    sha256: &'static str,
}

const WHEELS: [Wheel; 4] = [
    Wheel {
        os: "linux",
        arch: "x86_64",
        platform: "manylinux_2_27_x86_64",
        sha256: "e680ce083683abca5d07c3e55c2f620ff9a29cb91c548eeeea27ae29e8060522",
    },
    Wheel {
        os: "linux",
        arch: "aarch64",
        platform: "manylinux_2_38_aarch64",
        sha256: "f056cb9714bb7c56ad7d25d86786b5a42c8a3c80e68b11f39af5f469b5366395",
    },
    Wheel {
        os: "macos",
        arch: "aarch64",
        platform: "macosx_13_0_arm64",
        sha256: "9518a4cb03f49a38d4b1895b80910a12e0b0d144300472b95562426657396e01",
    },
    Wheel {
        os: "macos",
        arch: "x86_64",
        platform: "macosx_13_0_x86_64",
        sha256: "c9f20b69171ea0cf0d693b91bf6a13ec595a3aed107dd9d8c55e8e08b7125ebc",
    },
];

/// The folder beneath `home` that holds `lib` and `bin`, fetched if it is not there.
pub fn install(home: &Path) -> Result<PathBuf, String> {
    let wheel = wheel_for_target()?;
    let folder = home.join(format!("z3-{VERSION}-{}", wheel.platform));
    if is_complete(&folder) {
        return Ok(folder);
    }
    let unwritable = |error: io::Error| {
        format!(
            "cannot write to {}: {error}\nSet XDG_DATA_HOME to a folder that you can write to.",
            home.display()
        )
    };
    fs::create_dir_all(home).map_err(unwritable)?;
    let scratch = tempfile::Builder::new()
        .prefix(".download")
        .tempdir_in(home)
        .map_err(unwritable)?;
    let requirement = format!("z3-solver=={VERSION} --hash=sha256:{}\n", wheel.sha256);
    fs::write(scratch.path().join("pin.txt"), requirement).map_err(unwritable)?;
    download_and_unzip(wheel, scratch.path())?;
    let staged = stage(scratch.path()).map_err(unwritable)?;
    if cargo_says("HOST") == cargo_says("TARGET") {
        run(Command::new(staged.join("bin/z3")).arg("--version")).map_err(|cause| {
            format!(
                "the build for {} does not run here: {cause}",
                wheel.platform
            )
        })?;
    }
    // The folder appears whole or not at all. Of two builds at once, the loser's rename fails.
    match fs::rename(&staged, &folder) {
        Err(error) if !is_complete(&folder) => Err(format!(
            "{} is damaged ({error}). Remove it and build again.",
            folder.display()
        )),
        _ => Ok(folder),
    }
}

fn wheel_for_target() -> Result<&'static Wheel, String> {
    let os = cargo_says("CARGO_CFG_TARGET_OS");
    let arch = cargo_says("CARGO_CFG_TARGET_ARCH");
    WHEELS
        .iter()
        .find(|wheel| wheel.os == os && wheel.arch == arch)
        .filter(|_| cargo_says("CARGO_CFG_TARGET_ENV") != "musl")
        .ok_or_else(|| format!("there is no official build for {}", cargo_says("TARGET")))
}

fn is_complete(folder: &Path) -> bool {
    folder.join("lib").join(library_name()).is_file() && folder.join("bin/z3").is_file()
}

/// pip knows the user's mirror, proxy and certificates, and refuses a wheel with another hash.
fn download_and_unzip(wheel: &Wheel, scratch: &Path) -> Result<(), String> {
    run(Command::new("python3")
        // That setting guards against installs, and this is none.
        .env("PIP_REQUIRE_VIRTUALENV", "false")
        .env_remove("PIP_REQUIRE_VENV")
        .args(["-m", "pip", "download", "--no-input", "--no-deps"])
        .args(["--disable-pip-version-check", "--only-binary=:all:"])
        .args(["--platform", wheel.platform, "--require-hashes", "-r"])
        .arg(scratch.join("pin.txt"))
        .arg("--dest")
        .arg(scratch))
    .map_err(|cause| {
        format!(
            "`python3 -m pip download z3-solver=={VERSION}` failed: {cause}\n\n\
             The first build needs Python 3 with pip (Debian: apt install python3-pip) and the\n\
             network. Offline, put the wheel in a folder and set PIP_NO_INDEX=1 and\n\
             PIP_FIND_LINKS=/that/folder."
        )
    })?;
    let name = format!("z3_solver-{VERSION}-py3-none-{}.whl", wheel.platform);
    run(Command::new("python3")
        .args(["-m", "zipfile", "-e"])
        .arg(scratch.join(name))
        .arg(scratch))
    .map_err(|cause| format!("cannot unpack the wheel: {cause}"))
}

/// Moves the library and the executable out of the unpacked wheel, into a folder of their own.
fn stage(scratch: &Path) -> io::Result<PathBuf> {
    let staged = scratch.join("staged");
    let keep = |from: PathBuf, folder: &str| -> io::Result<()> {
        fs::create_dir_all(staged.join(folder))?;
        let file = File::open(&from)?;
        // Cargo would take a file newer than the start of this build for a change.
        file.set_modified(SystemTime::now() - Duration::from_secs(24 * 60 * 60))?;
        #[cfg(unix)]
        file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o755))?;
        let name = from.file_name().unwrap_or_default();
        fs::rename(&from, staged.join(folder).join(name))
    };
    for entry in fs::read_dir(scratch.join("z3/lib"))? {
        let entry = entry?;
        if !entry.file_name().to_string_lossy().ends_with(".dll") {
            keep(entry.path(), "lib")?;
        }
    }
    let executable = format!("z3_solver-{VERSION}.data/data/bin/z3");
    keep(scratch.join(executable), "bin")?;
    Ok(staged)
}

fn run(command: &mut Command) -> Result<(), String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command
        .output()
        .map_err(|error| format!("cannot run {program}: {error}"))?;
    if output.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    Err(format!("{}\n{}", output.status, said.trim_end()))
}
