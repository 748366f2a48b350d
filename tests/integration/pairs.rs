//! Every pair of features works together or is refused by name, as the table in `docs/combinations.md` says.

use serde_json::{Value, json};

use crate::support::*;

/// Each feature's name in the table, its options, and the words of which a refusal has at least one.
const FEATURES: [(&str, &[&str], &[&str]); 16] = [
    ("Discrete", &[], &["discrete", "continuous"]),
    ("Delay", &[], &["delay"]),
    ("Range", &[], &["range"]),
    ("Symbol", &[], &["symbol"]),
    ("Several", &[], &["plant"]),
    ("Sample", &["--sample", "0.1"], &["sampl"]),
    ("PI", &["--controller", "pi"], &["controller"]),
    ("Order", &["--order", "1"], &["order", "controller"]),
    ("Formula", &["--controller"], &["formula", "controller"]),
    ("Decay", &["--decay", "0.05"], &["decay", "region"]),
    ("Damping", &["--damping", "0.2"], &["damping", "region"]),
    ("Bounds", &["--max-gain", "5"], &["bound", "max-gain"]),
    ("Peak", &["--limit", "ms=3"], &["ms", "limit"]),
    ("Margin", &["--phase-margin", "20"], &["margin", "loop"]),
    ("Gap", &["--gap", "0.2"], &["gap"]),
    ("Part", &["--part", "1/2"], &["part"]),
];

/// A second-order process with the features that belong to the plant.
fn plant(has: &dyn Fn(&str) -> bool) -> Value {
    let gain = if has("Range") || has("Symbol") { "g" } else { "1" };
    let one = |gain: &str| {
        let mut plant = match has("Discrete") {
            true => json!({"tf": format!("0.1*{gain}/((z-0.5)*(z-0.8))"), "dt": 0.1}),
            false => json!({"tf": format!("{gain}/((s+1)*(s+2))")}),
        };
        if has("Delay") {
            plant["delay"] = json!(0.1);
        }
        plant
    };
    let mut plants = vec![one(gain)];
    match (has("Range"), has("Symbol")) {
        (true, true) => {
            plants[0] = one("g*h");
            plants[0]["parameters"] = json!({"g": [0.9, 1.1], "h": "positive"});
        }
        (true, false) => plants[0]["parameters"] = json!({"g": [0.9, 1.1]}),
        (false, true) => plants[0]["parameters"] = json!({"g": "positive"}),
        (false, false) => {}
    }
    plants.extend(has("Several").then(|| one("1.2")));
    json!({"plants": plants})
}

/// Whether a command takes these features. A refusal must name one of them.
fn is_taken(job: &str, names: &[&str]) -> bool {
    let has = |name: &str| names.contains(&name);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plant.json").display().to_string();
    std::fs::write(&path, plant(&has).to_string()).unwrap();
    let features = FEATURES.iter().filter(|feature| has(feature.0));
    let mut words = vec![job, &path, "--time-limit", "3"];
    for (name, options, _) in features.clone() {
        words.extend(*options);
        words.extend((*name == "Formula").then_some(if has("Discrete") || has("Sample") {
            "k*z/(z-0.1)"
        } else {
            "k*(s+1)/(s+5)"
        }));
    }
    let poles = if has("PI") || has("Order") { "--poles=-0.5,-0.6,-0.7" } else { "--poles=-0.5,-0.6" };
    let gain = if has("Order") { "[1 0; 0 1]" } else { ["[1]", "[1 1]"][usize::from(has("PI"))] };
    match job {
        "design" if has("Several") => words.extend(["--combine", "max"]),
        "analyze" => words.extend(["--gain", gain]),
        "place" => words.push(poles),
        "periodic" => words.extend(["--period", "0.5"]),
        _ => {}
    }
    let (code, _, error) = command(&words);
    assert!((0..=3).contains(&code), "{words:?}: {error}");
    let is_named = features.flat_map(|feature| feature.2).any(|word| error.contains(word));
    assert!(code != 2 || is_named, "{names:?} in {job}: {error}");
    code != 2
}

/// Compares one table of the page with what `is_taken` says of its row and its column.
fn assert_table(number: usize, is_taken: impl Fn(&str, &str) -> bool) {
    let page = std::fs::read_to_string(root().join("docs/combinations.md")).unwrap();
    let table = page.split("\n\n").filter(|part| part.starts_with("| |")).nth(number).unwrap();
    let cells = |line: &'_ str| Vec::from_iter(line.split('|').skip(1).map(|cell| cell.trim().replace('`', "")));
    let (columns, mut wrong) = (cells(table.lines().next().unwrap()), Vec::new());
    for row in table.lines().skip(2).map(cells) {
        for (column, mark) in columns.iter().zip(&row).skip(1).filter(|(_, mark)| !mark.is_empty()) {
            if is_taken(&row[0], column) != (mark == "✓") {
                wrong.push(format!("{} with {column}", row[0]));
            }
        }
    }
    assert!(table.lines().count() > 8 && wrong.is_empty(), "{wrong:?}");
}

#[test]
fn each_command_takes_the_features_that_the_manual_lists() {
    assert_table(0, |feature, job| is_taken(job, &[feature]));
}

#[test]
fn design_takes_the_pairs_that_the_manual_lists() {
    assert_table(1, |first, second| is_taken("design", &[first, second]));
}
