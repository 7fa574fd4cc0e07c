import type { ReactNode } from "react";
import logo from "./logo.svg";

interface Props {
  title: string;
  action?: { label: string; run: () => void };
  children?: ReactNode;
}

/** The whole screen while nobody is signed in. */
export function Gate({ title, action, children }: Props) {
  return (
    <main className="gate">
      <p className="brand">
        <img src={logo} alt="" />
        zentodo
      </p>
      <h1>{title}</h1>
      <p className="lead">{children}</p>
      {action && (
        <button type="button" className="button primary" onClick={action.run}>
          {action.label}
        </button>
      )}
    </main>
  );
}
