//! What a certificate says of costs, in words.

use crate::certificate::Certificate;
use crate::exact::decimal::to_text;
use crate::model::{Combine, Objective};

/// Whether the certificate proves the limit on this cost.
pub(super) fn is_limit_proved(certificate: &Certificate, cost: Objective) -> bool {
    certificate.claim.goals().is_some_and(|goals| goals.limits.iter().any(|own| own.0 == cost))
}

/// The limits of the claim, as `ms ≤ 1.4 and mt ≤ 1.4`.
pub(super) fn limits(certificate: &Certificate) -> Option<String> {
    certificate.claim.goals().map(|goals| goals.describe_limits()).filter(|text| !text.is_empty())
}

/// The clauses that a claim about a good gain adds for its costs. Each begins with a semicolon.
pub(super) fn clauses(certificate: &Certificate) -> String {
    let limits = limits(certificate);
    let mut text = limits.as_ref().map_or_else(String::new, |limits| format!("; {limits}"));
    let Some((cost, combine)) = certificate.claim.goals().and_then(|goals| goals.objective) else { return text };
    let problem = certificate.problem();
    let name = match combine {
        _ if problem.plants.len() == 1 && !problem.has_ranges() => cost.to_string(),
        Combine::Sum => format!("the sum of {cost}"),
        Combine::Max => format!("the worst {cost}"),
    };
    text.extend(certificate.cost_at_most().map(|high| format!("; {name} ≤ {}", to_text(high))));
    if let Some(low) = certificate.cost_at_least() {
        let within = if limits.is_some() { " within the limits" } else { "" };
        text += &format!("; every such gain{within} has {name} ≥ {}{}", to_text(low), certificate.idle_scope());
    }
    text
}
