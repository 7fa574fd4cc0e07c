import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { useSearchParams } from "wouter";
import { json } from "../api";
import { field, list, type Question, type Target } from "../authzen";
import { useBackend } from "../backend";
import { parseJson } from "../ui/Payload";

/** A user or record, with whatever attributes the policy folder gives it. */
export interface Row extends Record<string, unknown> {
  id: string;
}

export interface Relationship {
  resourceType: string;
  resourceId: string;
  relation: string;
  subjectType: string;
  subjectId: string;
  subjectRelation?: string;
}

export interface SampleData {
  users: Row[];
  records: Row[];
  actions: string[];
  truncated: boolean;
  drive: { permissions: Record<string, string[]>; relationships: Relationship[]; truncated: boolean };
}

export function useSampleData() {
  const { call } = useBackend();
  return useQuery({ queryKey: ["sample data"], queryFn: () => call("/search/data").then(json<SampleData>) });
}

/** Keeps a question in the address. A change writes all of it, so that a link does not depend on defaults. */
export function useAddress<T extends Record<string, string>>(defaults: T) {
  const [params, setParams] = useSearchParams();
  const values = Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, params.get(name) || value]),
  ) as T;
  return [values, (change: Partial<T>) => setParams({ ...values, ...change })] as const;
}

function useSearchPage(pdp: string) {
  const { call } = useBackend();
  return async (target: Target, body: object) => {
    const response = await call(`/search/${target}`, {
      method: "POST",
      body,
      headers: { "X-AuthZEN-PDP": pdp },
    });
    const text = await response.text();
    const reply = parseJson(text);
    const next = field(field(reply, "page"), "next_token");
    return {
      text,
      ids: list(field(reply, "results")).map((found) =>
        String(field(found, target === "action" ? "name" : "id")),
      ),
      next: typeof next === "string" && next ? next : undefined,
    };
  };
}

const mostPages = 100;

/** Gives every result of a search, or fails: a part would pass for the whole. */
export function useSearchAll() {
  const searchPage = useSearchPage(useBackend().choice.pdp);
  return async (target: Target, question: Question) => {
    let page = await searchPage(target, question);
    const ids = page.ids;
    for (let pages = 1; page.next; pages++) {
      if (pages === mostPages) throw new Error(`The results run to more than ${mostPages} pages.`);
      page = await searchPage(target, { ...question, page: { token: page.next } });
      ids.push(...page.ids);
    }
    return ids;
  };
}

const pageSize = 10;

/** One page of a search at a time. Another question starts on its first page. */
export function usePagedSearch(pdp: string, target: Target, question: Question) {
  const searchPage = useSearchPage(pdp);
  const key = JSON.stringify([pdp, target, question]);
  const [visited, setVisited] = useState({ key, tokens: [] as string[] });
  if (visited.key !== key) setVisited({ key, tokens: [] });
  const tokens = visited.key === key ? visited.tokens : [];
  const request = { ...question, page: { limit: pageSize, token: tokens.at(-1) } };
  const query = useQuery({
    queryKey: ["search", key, request.page],
    queryFn: () => searchPage(target, request),
    // The pager keeps its place and its focus, but no question shows another's results.
    placeholderData: (previous, previousQuery) => (previousQuery?.queryKey[1] === key ? previous : undefined),
  });
  const next = query.isPlaceholderData ? undefined : query.data?.next;
  return {
    request,
    query,
    number: tokens.length + 1,
    back: tokens.length > 0 ? () => setVisited({ key, tokens: tokens.slice(0, -1) }) : undefined,
    forward: next ? () => setVisited({ key, tokens: [...tokens, next] }) : undefined,
  };
}

export type PagedSearch = ReturnType<typeof usePagedSearch>;
