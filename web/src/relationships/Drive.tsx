import { Node } from "./Chain";
import { lineOf, type Step, subjectOf } from "./path";

/** Every relationship under its resource, with those of a path marked. */
export function Drive({ steps, path = [] }: { steps: Step[]; path?: string[] }) {
  const resources = [...new Set(steps.map((step) => step.resource))].sort();
  return (
    <section className="card" aria-labelledby="drive-title">
      <header>
        <h2 id="drive-title">The drive</h2>
        <small>{steps.length} relationships</small>
      </header>
      <div className="drive">
        {resources.map((resource) => (
          <div key={resource}>
            <Node name={resource} />
            <ul>
              {steps
                .filter((step) => step.resource === resource)
                .map((step) => {
                  const Row = path.includes(lineOf(step)) ? "mark" : "span";
                  return (
                    <li key={lineOf(step)}>
                      <Row>
                        <small>{step.relation}</small> <code>{subjectOf(step)}</code>
                      </Row>
                    </li>
                  );
                })}
            </ul>
          </div>
        ))}
      </div>
    </section>
  );
}
