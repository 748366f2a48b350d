//! A proof that no gain exists, passed as text to a checker that shares nothing else with the search.

use gainsmith::{Budget, Certificate, Outcome, Plant, Settings, certify, verify};

fn main() -> gainsmith::Result<()> {
    let plant = Plant::state_space("[1 1; 0 1]".parse()?, "[1; 1]".parse()?).c("[1 1]".parse()?).build()?;
    if let Outcome::Infeasible(proof) = certify(&plant.into(), &Settings::default(), &Budget::default())? {
        let received = Certificate::from_json(proof.certificate.to_json())?;
        println!("{}\nthe certificate is {:?}", proof.reason, verify(&received, &Budget::default())?);
    }
    Ok(())
}
