import { useQuery } from "@tanstack/react-query";
import { Eye, Grid3x3, type LucideIcon, Pencil, Trash2 } from "lucide-react";
import { useBackend } from "../backend";
import { Scroller } from "../ui/controls";
import { Empty, Loaded } from "../ui/states";
import { type SampleData, useSearchAll } from "./search";

const icons = new Map<string, LucideIcon>([
  ["view", Eye],
  ["edit", Pencil],
  ["delete", Trash2],
]);

const mostSearches = 60;
const mostRecords = 200;

const cell = (user: string, action: string, record: string) => JSON.stringify([user, action, record]);
const caption = (...parts: unknown[]) => parts.filter((part) => typeof part === "string").join(" · ");

/** Users by records, from one resource search for each user and action. */
export function PermissionGrid({
  data: { users, records, actions: named, truncated },
}: {
  data: SampleData;
}) {
  const { choice } = useBackend();
  const searchAll = useSearchAll();
  const actions = [...new Set([...icons.keys(), ...named])].filter((action) => named.includes(action));
  const fits = !truncated && users.length * actions.length <= mostSearches && records.length <= mostRecords;

  async function cellsOf(user: string, action: string) {
    const question = {
      subject: { type: "user", id: user },
      action: { name: action },
      resource: { type: "record" },
    };
    return (await searchAll("resource", question)).map((record) => cell(user, action, record));
  }
  const query = useQuery({
    queryKey: ["grid", choice.pdp, users, actions],
    queryFn: async () => {
      const searches = users.flatMap(({ id }) => actions.map((action) => cellsOf(id, action)));
      return new Set((await Promise.all(searches)).flat());
    },
    enabled: fits,
  });

  if (!fits) {
    return (
      <Empty Icon={Grid3x3} title="Too much for one grid">
        Use the searches above for this many users and records.
      </Empty>
    );
  }
  return (
    <Loaded query={query}>
      {(allowed) => (
        <>
          <p className="legend">
            {actions.map((action) => (
              <span key={action}>
                <Mark action={action} /> {icons.has(action) && action}
              </span>
            ))}
          </p>
          <Scroller label="Permissions of each user on each record">
            <table className="grid">
              <thead>
                <tr>
                  <th scope="col">Record</th>
                  {users.map(({ id, role, department }) => (
                    <th key={id} scope="col">
                      {id} <small>{caption(role, department)}</small>
                    </th>
                  ))}
                </tr>
              </thead>
              <tbody>
                {records.map((record) => (
                  <tr key={record.id}>
                    <th scope="row">
                      {caption(record.id, record.title)}{" "}
                      <small>{caption(record.department, record.owner)}</small>
                    </th>
                    {users.map((user) => (
                      <td key={user.id}>
                        {actions.map((action) =>
                          allowed.has(cell(user.id, action, record.id)) ? (
                            <Mark key={action} action={action} />
                          ) : (
                            <span key={action} className="mark none" />
                          ),
                        )}
                      </td>
                    ))}
                  </tr>
                ))}
              </tbody>
            </table>
          </Scroller>
        </>
      )}
    </Loaded>
  );
}

function Mark({ action }: { action: string }) {
  const Icon = icons.get(action);
  return (
    <span className="mark" data-action={action} role="img" aria-label={action} title={action}>
      {Icon ? <Icon /> : action}
    </span>
  );
}
