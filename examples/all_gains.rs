//! Every stabilizing state gain of a double integrator, as formulas and at one choice of parameters.

use gainsmith::algebra::Syntax;
use gainsmith::{Budget, FamilyOutcome, FamilySettings, Plant, family};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (plant, budget) = (Plant::state_space("[0 1; 0 0]".parse()?, "[0; 1]".parse()?).build()?, Budget::default());
    let FamilyOutcome::Found(gains) = family(&plant.into(), &FamilySettings::default(), &budget)? else {
        return Err("the plant has no family".into());
    };
    let names: Vec<String> = gains.parameters.iter().map(|parameter| parameter.name.clone()).collect();
    println!("K = {:?}", &gains.formulas().print(Syntax::Text, &names, None).outputs[..2]);
    let member = gains.at(&["1".parse()?, "1/2".parse()?], &budget)??;
    println!("at p1 = 1, p2 = 1/2: K = {}", member.state_gain);
    Ok(())
}
