//! Runs the `console` blocks of the README and the manual.
//!
//! A line shown must occur in the output, with its numbers right to three digits of the largest on
//! that line. A line of three dots stands for any lines.

use std::process::Command;

use crate::support::*;

/// The words of a command, with double quotes holding one together.
fn words(line: &str) -> Vec<String> {
    line.split('"')
        .enumerate()
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .map(String::from)
        .collect()
}

fn agrees(shown: &str, got: &str) -> bool {
    let split =
        |line: &str| line.split([' ', ',', ';']).filter(|word| !word.is_empty()).map(String::from).collect::<Vec<_>>();
    let value = |word: &String| word.trim_end_matches('i').parse::<f64>().ok().filter(|value| value.is_finite());
    let (shown, got) = (split(shown), split(got));
    let size = shown.iter().filter_map(value).fold(0.0, |largest: f64, value| largest.max(value.abs()));
    shown.len() == got.len()
        && shown
            .iter()
            .zip(&got)
            .all(|(a, b)| a == b || value(a).zip(value(b)).is_some_and(|(a, b)| (a - b).abs() <= 5e-3 * size))
}

#[test]
fn the_examples_print_what_the_manual_shows() {
    let folder = tempfile::tempdir().unwrap();
    let pages =
        root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).chain([root().join("README.md")]);
    let mut count = 0;
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap().replace("\\\n", "");
        for example in
            text.split("```console").skip(1).flat_map(|block| block.split("```").next().unwrap().split("\n$ ").skip(1))
        {
            let (line, shown) = example.split_once('\n').unwrap_or((example, ""));
            let line = line.strip_prefix("gainsmith ").unwrap();
            let located = words(line)
                .into_iter()
                .map(|word| if word.starts_with("examples/") { root().join(word) } else { word.into() });
            let output = Command::new(env!("CARGO_BIN_EXE_gainsmith"))
                .args(located)
                .current_dir(folder.path())
                .output()
                .unwrap();
            let printed = String::from_utf8(output.stdout).unwrap();
            assert_ne!(output.status.code(), Some(2), "{line}: {}", String::from_utf8_lossy(&output.stderr));
            for wanted in shown.lines().filter(|wanted| wanted.trim() != "...") {
                assert!(
                    printed.lines().any(|got| agrees(wanted, got)),
                    "{}: {line}\nshows: {wanted}\nprints:\n{printed}",
                    page.display()
                );
            }
            count += 1;
        }
    }
    assert!(count >= 15);
}

#[test]
fn the_four_answers_of_the_readme_are_what_its_commands_give() {
    let readme = std::fs::read_to_string(root().join("README.md")).unwrap();
    let answer = |name: &str| {
        let row = readme.lines().find(|line| line.starts_with(&format!("| {name} |"))).unwrap();
        let line = format!("{} g/(s+1)^3 --controller pi", row.split('`').nth(1).unwrap());
        command_json(&Vec::from_iter(words(&line).iter().map(String::as_str))).1
    };
    assert_eq!(answer("A formula")["conditions"], serde_json::json!(["g*ki", "8 + g*kp*(7 - g*kp) - 9*g*ki"]));
    assert_eq!(answer("A proved range")["status"], "stabilized");
    let ends = [0, 1].map(|end| answer("A proved optimum")["proved_cost"][end].as_f64().unwrap());
    assert!(1.223 <= ends[0] && ends[1] <= 1.236, "{ends:?}");
    assert_eq!(answer("A proved no")["status"], "infeasible");
}
