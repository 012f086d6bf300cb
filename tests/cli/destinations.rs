//! Output goes whole to wherever it is sent, and destroys nothing.

use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

use crate::support::{BINARY, Project, finish};

const WRITERS: [(&str, i32); 5] = [
    ("models/broken.lus", 1),
    ("models/broken.lus --format json", 1),
    ("emit horn models/valid.lus", 0),
    ("simulate --inputs in.csv models/valid.lus", 0),
    ("--help", 0),
];

fn project() -> Project {
    let project = Project::new();
    project.write("in.csv", &format!("x\n{}", "true\n".repeat(5000)));
    project
}

#[test]
fn a_closed_pipe_is_quiet_and_keeps_the_exit_code() {
    let project = project();
    for (arguments, code) in WRITERS {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = finish(project.command(arguments).stdout(writer)).exits(code);
        assert_eq!(outcome.stderr, "", "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let project = project();
    for (arguments, _) in WRITERS {
        let full = File::options().write(true).open("/dev/full").unwrap();
        finish(project.command(arguments).stdout(full)).complains("No space left");
    }
    for flag in ["--output", "--html"] {
        let arguments = format!("models/valid.lus {flag} /dev/full");
        project.run(&arguments).complains("No space left");
    }
}

#[test]
fn a_write_that_fails_midway_leaves_the_old_file() {
    let project = project();
    project.write("out/result.csv", "precious");
    let script = "trap '' XFSZ; ulimit -f 1; \
                  exec \"$0\" simulate --inputs in.csv models/valid.lus -o out/result.csv";
    finish(project.tool("sh", "-c").args([script, BINARY])).complains("cannot write");
    project.write("in.csv", "x\ntrue\nperhaps\n");
    project
        .run("simulate --inputs in.csv models/valid.lus -o out/result.csv")
        .exits(2);
    assert_eq!(project.read("out/result.csv"), "precious");
    assert_eq!(project.list("out"), ["result.csv"]);
}

#[test]
fn a_file_is_replaced_through_its_link_and_keeps_its_mode() {
    let project = Project::new();
    project.write("out/real.txt", "old");
    fs::set_permissions(project.path("out/real.txt"), Permissions::from_mode(0o640)).unwrap();
    symlink("real.txt", project.path("out/link.txt")).unwrap();
    let mut earlier_reader = File::open(project.path("out/real.txt")).unwrap();
    project
        .run("models/valid.lus --output out/link.txt")
        .exits(0);

    assert!(project.path("out/link.txt").is_symlink());
    assert!(project.read("out/real.txt").contains("2 valid"));
    let mode = project
        .path("out/real.txt")
        .metadata()
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o640);
    let mut seen = String::new();
    earlier_reader.read_to_string(&mut seen).unwrap();
    assert_eq!(seen, "old");
}

#[test]
fn a_fifo_is_written_not_replaced() {
    let project = Project::new();
    project.fifo("pipe");
    let reader = project.tool("cat", "pipe").spawn().unwrap();
    project.run("models/valid.lus --output pipe").exits(0);
    let received = String::from_utf8(reader.wait_with_output().unwrap().stdout).unwrap();
    assert!(received.contains("2 valid"));
    assert!(
        project
            .path("pipe")
            .metadata()
            .unwrap()
            .file_type()
            .is_fifo()
    );
}

#[test]
fn a_descriptor_that_leads_to_a_log_appends_to_it() {
    let project = Project::new();
    for target in ["/dev/stdout >>log", "/dev/fd/3 3>>log", "- >>log"] {
        project.write("log", "earlier\n");
        let script = format!("exec \"$0\" models/valid.lus --output {target}");
        finish(project.tool("sh", "-c").args([&script, BINARY])).exits(0);
        let log = project.read("log");
        assert!(
            log.starts_with("earlier\n") && log.contains("2 valid"),
            "{target}: {log}"
        );
    }
}

#[test]
fn inputs_are_never_overwritten() {
    let project = project();
    let (model, inputs) = (project.read("twins.lus"), project.read("in.csv"));
    for arguments in [
        "--output twins.lus models/valid.lus",
        "--html twins.lus models/valid.lus",
        "emit clocked twins.lus -o ./twins.lus",
        "simulate --inputs in.csv models/valid.lus -o in.csv",
    ] {
        project.run(arguments).complains("error[usage]");
    }
    assert_eq!(
        (project.read("twins.lus"), project.read("in.csv")),
        (model, inputs)
    );
}

#[test]
fn a_hopeless_destination_is_refused_before_solving() {
    let project = Project::new();
    for flag in ["--output", "--html", "--evidence"] {
        let arguments = format!("endless.lus --format json {flag} twins.lus/out");
        let outcome = project.run(&arguments).complains("cannot write");
        assert!(outcome.verdicts().is_empty());
    }
}
