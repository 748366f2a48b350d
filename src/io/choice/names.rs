//! What the name of a variable hints at. A hint never decides alone: it tips the balance between systems that the
//! script has already shown to be parts of one loop, or it pairs matrices whose sizes fit.

use crate::io::script::is_among;

/// The lower-case words of a name's last part, so that `rig.leadComp_2` has `lead` and `comp`.
fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), '_');
    for letter in name.rsplit('.').next().unwrap_or_default().chars() {
        if letter.is_ascii_alphabetic() {
            if !previous.is_ascii_alphabetic() || (letter.is_ascii_uppercase() && previous.is_ascii_lowercase()) {
                words.push(String::new());
            }
            words.last_mut().into_iter().for_each(|word| word.push(letter.to_ascii_lowercase()));
        }
        previous = letter;
    }
    words
}

fn has_stem(name: &str, stems: &str) -> bool {
    words(name).iter().any(|word| stems.split_whitespace().any(|stem| word.starts_with(stem)))
}

pub(super) fn suggests_controller(name: &str) -> bool {
    let words = words(name);
    words.first().is_some_and(|first| is_among(first, "c cs cz cd k ks kc kp ki kd d ds dz r rs gc gcs gcz gr gk rz"))
        || words.starts_with(&["g".into(), "c".into()])
        || words.iter().any(|word| is_among(word, "pi pd pid gpi gpd gpid cpi cpd cpid reg gain"))
        || !has_stem(name, "contin")
            && has_stem(name, "ctrl cont comp regul regl regol corr lead lag glead glag clead clag notch")
}

pub(super) fn suggests_plant(name: &str) -> bool {
    let last = name.rsplit('.').next().unwrap_or_default().to_lowercase().replace('_', "");
    is_among(&last, "g gs gz gp gps gpz g0 p ps pz")
        || (has_stem(name, "plant proc strecke") && !suggests_controller(name))
}

/// Such names are given to a plant, but to any other system too.
pub(super) fn suggests_system(name: &str) -> bool {
    suggests_plant(name) || has_stem(name, "sys model g") && !suggests_controller(name)
}

pub(super) fn suggests_weight(name: &str) -> bool {
    words(name).first().is_some_and(|first| is_among(first, "w wp ws wt wu wi wk wks we"))
        || has_stem(name, "weight wperf")
}

pub(super) fn suggests_open_loop(name: &str) -> bool {
    words(name).iter().any(|word| is_among(word, "l ls lz ol gol oltf gh gl la ma ftma")) || has_stem(name, "open loop")
}

pub(in crate::io) fn suggests_period(name: &str) -> bool {
    let plain = name.to_lowercase().replace('_', "");
    is_among(&plain, "dt ts tc deltat") || plain.contains("sampl") || plain.starts_with("tsam")
}

pub(super) fn only_displays(function: &str) -> bool {
    is_among(function, "disp display fprintf printf save struct size length")
}

/// The name that goes with `a` as `letter` goes with `A`: for `C`, `am` has `cm` and `A_lon` has `C_lon`.
pub(super) fn sibling(a: &str, letter: char) -> Option<String> {
    let with = |own: char| if own.is_ascii_uppercase() { letter } else { letter.to_ascii_lowercase() };
    if let Some(first) = a.chars().next().filter(|first| first.eq_ignore_ascii_case(&'a')) {
        let rest = if is_among(a, "AA aa") { with(first).to_string() } else { a[1..].into() };
        return Some(format!("{}{rest}", with(first)));
    }
    let stem = a.strip_suffix('A').or(a.strip_suffix('a').filter(|stem| stem.ends_with('_')))?;
    Some(format!("{stem}{}", with(a.chars().last()?)))
}
