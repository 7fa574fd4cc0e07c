import { useInfiniteQuery, useMutation, useQuery, useQueryClient } from "@tanstack/react-query";
import { useState } from "react";
import { json, statusOf } from "../api";
import { useBackend } from "../backend";
import { useSearchAll } from "../search/search";
import { type Exchange, useExplainedCall } from "./decisions";

export interface Todo {
  ID: string;
  Title: string;
  Completed: boolean;
  OwnerID: string;
  CannotUpdate: boolean;
  CannotDelete: boolean;
}

export interface Change {
  method: "POST" | "PUT" | "DELETE";
  todo?: Todo;
  body?: Partial<Todo>;
}

/** How the user's last change went. */
export interface Outcome {
  todo?: Todo;
  error?: Error;
  exchange?: Exchange;
}

function nextPage(response: Response): string | undefined {
  const link = response.headers.get("Link")?.match(/<([^>]*)>; *rel="next"/)?.[1];
  // The link may spell this server's host another way.
  return link && `/todos${new URL(link, location.href).search}`;
}

export function useTodos() {
  const { choice } = useBackend();
  const call = useExplainedCall();
  return useInfiniteQuery({
    queryKey: ["todos", choice],
    initialPageParam: "/todos",
    queryFn: async ({ pageParam }) => {
      const response = await call(pageParam);
      return { todos: await json<Todo[]>(response), next: nextPage(response) };
    },
    getNextPageParam: (page) => page.next,
    select: ({ pages }) => pages.flatMap((page) => page.todos),
    // Hints from before a change of PDP, or of page, must not pass for fresh ones.
    gcTime: 0,
  });
}

/** change resolves to whether the server made the change. */
export function useChanges() {
  const { config, call, choice } = useBackend();
  const explainedCall = useExplainedCall();
  const queries = useQueryClient();
  const [last, setLast] = useState<Outcome & { choice: unknown }>();

  async function exchangeOf(requestId: string) {
    const { decisions } = await call("/decisions").then(json<{ decisions: Exchange[] }>);
    return decisions.find((exchange) => exchange.requestId === requestId);
  }

  async function change({ method, todo, body }: Change): Promise<boolean> {
    const requestId = crypto.randomUUID();
    const path = todo ? `/todos/${encodeURIComponent(todo.ID)}` : "/todos";
    const error = await explainedCall(path, { method, body, headers: { "X-Request-ID": requestId } }).then(
      () => undefined,
      (failure: Error) => failure,
    );
    // Read before the list is: its hints can push this decision out of the server's buffer.
    const exchange = config.searchDemo ? await exchangeOf(requestId).catch(() => undefined) : undefined;
    setLast({ todo, error, exchange, choice });
    if (!error || statusOf(error) === 404) await queries.invalidateQueries({ queryKey: ["todos"] });
    return !error;
  }

  const outcome: Outcome | undefined = last?.choice === choice ? last : undefined;
  return { change, outcome };
}

/**
 * The list carries no hint for creating, so this asks for the user's actions. Only a PDP that lists some
 * is believed. With another provider, roles may come from token claims, which a search does not carry.
 */
export function useCannotCreate(): boolean {
  const { config, profile, choice } = useBackend();
  const searchAll = useSearchAll();
  const { data: actions = [] } = useQuery({
    queryKey: ["todo actions", choice.pdp],
    queryFn: () =>
      searchAll("action", {
        subject: { type: "user", id: profile.sub },
        resource: { type: "todo", id: "todo-1" },
      }),
    enabled: config.searchDemo && config.demoLogin,
  });
  return actions.includes("can_read_todos") && !actions.includes("can_create_todo");
}

const samples = [
  { owner: "rick", Title: "Recharge the portal gun" },
  { owner: "morty", Title: "Finish the math homework" },
  { owner: "summer", Title: "Return the spaceship keys" },
  { owner: "rick", Title: "Collect mega seeds from Dimension 35-C" },
  { owner: "morty", Title: "Walk Snuffles" },
];

export function useAddSamples() {
  const { session, call } = useBackend();
  const queries = useQueryClient();
  return useMutation({
    mutationFn: async () => {
      for (const { owner, Title } of samples) {
        const headers = { Authorization: `Bearer ${await session.demoToken(owner)}` };
        await call("/todos", { method: "POST", headers, body: { Title } });
      }
    },
    onSettled: () => queries.invalidateQueries({ queryKey: ["todos"] }),
  });
}
