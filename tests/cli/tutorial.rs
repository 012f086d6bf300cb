//! Saves the tutorial's files and runs its commands.

use crate::support::{Project, finish, in_checkout};

#[test]
fn the_tutorial_does_what_it_says() {
    let (project, text) = (
        Project::new(),
        std::fs::read_to_string(in_checkout("docs/tutorial.md")).unwrap(),
    );
    let mut commands = 0;
    for block in text.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("lustre", model) => project.write("oven.lus", model),
            ("toml", gate) => project.write("lustre-verify.toml", gate),
            (_, session) => commands += follow(&project, session),
        }
    }
    assert_eq!(commands, 6);
    assert!(project.read("report.xml").contains("<testcase"));
}

/// Gives the number of commands. The lines after one must stand just so in what it printed.
fn follow(project: &Project, session: &str) -> usize {
    let mut commands = 0;
    for entry in format!("\n{session}").split("\n$ ").skip(1) {
        let (command, shown) = entry.split_once('\n').unwrap_or((entry, ""));
        let (command, code) = command.split_once("  # exits ").unwrap_or((command, "0"));
        let outcome = match command.split_once(' ').unwrap_or((command, "")) {
            ("lustre-verify", arguments) => project.run(arguments),
            (tool, arguments) => finish(&mut project.tool(tool, arguments)),
        };
        let printed = outcome.exits(code.parse().unwrap()).stdout;
        assert!(printed.contains(shown), "no\n{shown}in\n{printed}");
        commands += 1;
    }
    commands
}
