//! Supplies Z3: a pinned official build, kept once for each user. See `docs/install.md`.

#[path = "build/wheel.rs"]
mod wheel;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

/// Names a Z3 installation to use in place of the pinned one.
const OVERRIDE: &str = "LUSTRE_VERIFY_Z3_DIR";

fn main() -> ExitCode {
    match supply_z3() {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!(
                "lustre-verify cannot get Z3: {cause}\n\n\
                 To build with a Z3 that you already have (4.15.4 or later), set {OVERRIDE}\n\
                 to the folder that holds its library. See docs/install.md."
            );
            ExitCode::FAILURE
        }
    }
}

fn supply_z3() -> Result<(), String> {
    println!("cargo::rerun-if-changed=build.rs");
    // With exactly one of these features, z3-sys links a static Z3 of its own.
    let is_static = cfg!(feature = "vendored") != cfg!(feature = "gh-release");
    if is_static || setting("DOCS_RS").is_some() {
        println!("cargo::rustc-env=LUSTRE_VERIFY_Z3_EXECUTABLE=z3");
        return Ok(());
    }
    if cargo_says("CARGO_CFG_TARGET_FAMILY") != "unix" {
        return Err("only Linux and macOS are supported; on Windows, build inside WSL".into());
    }
    let root = match setting(OVERRIDE) {
        Some(folder) => fs::canonicalize(&folder)
            .map_err(|error| format!("{OVERRIDE} is {folder:?}: {error}"))?,
        None => wheel::install(&data_folder()?.join("lustre-verify"))?,
    };
    let library = find(&root, library_name())
        .ok_or_else(|| format!("{} holds no {}", root.display(), library_name()))?;
    let executable = find(&root, "z3").unwrap_or_else(|| "z3".into());
    println!(
        "cargo::rustc-env=LUSTRE_VERIFY_Z3_EXECUTABLE={}",
        executable.display()
    );
    link(&library)
}

/// An environment variable, on whose change the build runs again.
fn setting(name: &str) -> Option<OsString> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty())
}

fn cargo_says(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

fn is_macos() -> bool {
    cargo_says("CARGO_CFG_TARGET_OS") == "macos"
}

fn library_name() -> &'static str {
    if is_macos() {
        "libz3.dylib"
    } else {
        "libz3.so"
    }
}

/// Not the cache folder: an installed binary needs what is kept here.
fn data_folder() -> Result<PathBuf, String> {
    let absolute = |name| {
        setting(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    absolute("XDG_DATA_HOME")
        .or_else(|| absolute("HOME").map(|home| home.join(".local/share")))
        .ok_or_else(|| "there is no folder to keep it in; set HOME or XDG_DATA_HOME".into())
}

fn find(root: &Path, name: &str) -> Option<PathBuf> {
    let folders = ["lib", "lib64", "bin"].map(|folder| root.join(folder));
    std::iter::once(root.to_owned())
        .chain(folders)
        .map(|folder| folder.join(name))
        .find(|path| path.is_file())
}

fn link(library: &Path) -> Result<(), String> {
    let folder = library
        .parent()
        .and_then(Path::to_str)
        .filter(|folder| !folder.contains([':', '\n']))
        .ok_or_else(|| format!("the loader cannot search the folder of {library:?}"))?;
    println!("cargo::rerun-if-changed={}", library.display());

    // Cargo searches OUT_DIR before the system folders that z3-sys finds with pkg-config,
    // and puts it on the library path of whatever it runs, dependent crates included.
    let links = Path::new(&cargo_says("OUT_DIR")).join("z3");
    link_libraries(Path::new(folder), &links)
        .map_err(|error| format!("cannot fill {}: {error}", links.display()))?;
    println!("cargo::rustc-link-search=native={}", links.display());

    let origin = if is_macos() {
        "@loader_path"
    } else {
        // Unlike DT_RUNPATH, DT_RPATH wins over LD_LIBRARY_PATH.
        println!("cargo::rustc-link-arg=-Wl,--disable-new-dtags");
        "$ORIGIN"
    };
    let mut searched = vec![format!("{origin}/../lib")];
    if setting("LUSTRE_VERIFY_RELOCATABLE").is_none() {
        searched.push(folder.to_owned());
    }
    for folder in &searched {
        // `-Wl,` would split a folder's name at its commas.
        for argument in ["-Xlinker", "-rpath", "-Xlinker", folder] {
            println!("cargo::rustc-link-arg={argument}");
        }
    }
    Ok(())
}

fn link_libraries(folder: &Path, links: &Path) -> std::io::Result<()> {
    if links.exists() {
        fs::remove_dir_all(links)?;
    }
    fs::create_dir_all(links)?;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with("libz3.") {
            #[cfg(unix)]
            std::os::unix::fs::symlink(entry.path(), links.join(entry.file_name()))?;
        }
    }
    Ok(())
}
