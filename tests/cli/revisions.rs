//! `--against git:REV` resolves everything inside the revision.

use std::os::unix::fs::symlink;

use crate::support::{Outcome, Project, finish, has_tool};

const MAIN: &str = "include \"lib/k.lus\" node top(x: int) returns (y: int); let y = x + K; tel";

fn repository() -> Option<Project> {
    let project = has_tool("git", &["--version"]).then(Project::new)?;
    git(&project, "init -q");
    Some(project)
}

fn git(project: &Project, arguments: &str) {
    let settings = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false \
                    -c protocol.file.allow=always";
    finish(&mut project.tool("git", &format!("{settings} {arguments}"))).exits(0);
}

fn commit(project: &Project, folder: &str) {
    git(project, &format!("-C {folder} add -A"));
    git(project, &format!("-C {folder} commit -q -m step"));
}

fn link(project: &Project, name: &str, target: &str) {
    let _ = std::fs::remove_file(project.path(name));
    symlink(target, project.path(name)).unwrap();
}

fn compare(project: &Project, paths: &str) -> Outcome {
    project.run(&format!("--format json --against git:HEAD {paths}"))
}

#[test]
fn a_link_leads_where_it_led_then() {
    let Some(project) = repository() else { return };
    for version in ["1", "2"] {
        project.write(&format!("v{version}/main.lus"), MAIN);
        project.write(
            &format!("v{version}/lib/k.lus"),
            &format!("const K = {version};"),
        );
        let alone = format!("node top() returns (y: int); let y = {version}; tel");
        project.write(&format!("v{version}/alone.lus"), &alone);
    }
    project.write("main.lus", MAIN);
    let cases = [
        ("current", "v1", "current/main.lus"),
        ("alone.lus", "v1/alone.lus", "alone.lus"),
        ("lib", "./v1/../v1/lib", "main.lus"),
    ];
    cases
        .iter()
        .for_each(|(name, target, _)| link(&project, name, target));
    commit(&project, ".");
    for (name, target, model) in cases {
        compare(&project, model).exits(0);
        link(&project, name, &target.replace("v1", "v2"));
        compare(&project, model).exits(1);
    }
    link(&project, "untracked", "v1");
    compare(&project, "untracked/main.lus").exits(0);
}

#[test]
fn a_hooks_git_dir_does_not_lead_to_another_file() {
    let Some(project) = repository() else { return };
    let model = |value: u8| format!("node top() returns (y: int); let y = {value}; tel");
    project.write("m.lus", &model(2));
    project.write("src/m.lus", &model(1));
    commit(&project, ".");
    git(&project, "worktree add -q linked");
    project.write("linked/src/m.lus", &model(2));
    let mut hook = project.command("--against git:HEAD src/m.lus");
    hook.current_dir(project.path("linked"));
    hook.env("GIT_DIR", project.path(".git/worktrees/linked"));
    finish(&mut hook).exits(1);
}

#[test]
fn an_include_in_a_submodule_is_read_at_the_recorded_commit() {
    let Some(project) = repository() else { return };
    let library = repository().unwrap();
    library.write("k.lus", "const K = 1;");
    commit(&library, ".");
    git(
        &project,
        &format!("submodule add -q {} lib", library.path("").display()),
    );
    project.write("main.lus", MAIN);
    commit(&project, ".");
    compare(&project, "main.lus").exits(0);
    project.write("lib/k.lus", "const K = 2;");
    commit(&project, "lib");
    compare(&project, "main.lus").exits(1);

    std::fs::remove_dir_all(project.path("lib")).unwrap();
    project.write("lib/k.lus", "const K = 1;");
    compare(&project, "main.lus").exits(0);
    std::fs::remove_dir_all(project.path(".git/modules")).unwrap();
    assert!(compare(&project, "main.lus").exits(2).said("io")[0].contains("git submodule update"));
}

#[test]
fn gits_own_complaint_is_passed_on() {
    let Some(project) = repository() else { return };
    project.write(".git/config", "[broken");
    let said = compare(&project, "twins.lus").exits(2).said("git");
    assert!(
        said[0].contains("git says: ") && said[0].contains("config"),
        "{said:?}"
    );
}

#[test]
fn a_new_file_among_old_ones_is_like_a_new_root() {
    let Some(project) = repository() else { return };
    project.write("src/old.lus", &project.read("twins.lus"));
    commit(&project, ".");
    project.write("src/new.lus", &project.read("twins.lus"));
    let outcome = compare(&project, "src").exits(0);
    assert_eq!(outcome.said("added-node").len(), 2);
    assert_eq!(
        outcome.said("unchecked"),
        ["this run does not compare `left`, `right`"]
    );
    assert_eq!(
        compare(&project, "src/new.lus")
            .exits(2)
            .said("new-file")
            .len(),
        1
    );
}
