import { Inbox } from "lucide-react";
import { Scroller } from "../ui/controls";
import { Empty } from "../ui/states";
import type { Row } from "./search";

const show = (value: unknown) => (typeof value === "string" ? value : (JSON.stringify(value) ?? ""));

const leading = ["title", "name", "role"];

/** A table with a column for every attribute that some row has. */
export function RowTable({ label, idLabel = "ID", rows }: { label: string; idLabel?: string; rows: Row[] }) {
  if (rows.length === 0) return <Empty Icon={Inbox} title={`${label}: none in the policy folder`} />;
  const present = rows.flatMap(Object.keys).filter((name) => name !== "id");
  const columns = [...new Set([...leading.filter((name) => present.includes(name)), ...present])];
  return (
    <Scroller label={`Table of ${label.toLowerCase()}`}>
      <table>
        <thead>
          <tr>
            {[idLabel, ...columns].map((name) => (
              <th key={name} scope="col">
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={row.id}>
              <th scope="row">{row.id}</th>
              {columns.map((name) => (
                <td key={name}>{show(row[name])}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
