import { ChevronLeft, ChevronRight, SearchX } from "lucide-react";
import type { ReactNode } from "react";
import { Empty, Loaded } from "../ui/states";
import type { PagedSearch } from "./search";

/** The card around one page of a search's results. */
export function Results({
  search,
  children,
}: {
  search: PagedSearch;
  children: (ids: string[]) => ReactNode;
}) {
  const { query, number, back, forward } = search;
  const count = query.data?.ids.length;
  const paged = back || forward;
  return (
    <section className="card" aria-labelledby="results-title" aria-busy={query.isFetching}>
      <header>
        <h2 id="results-title">Results</h2>
        <small role="status">{query.isSuccess && `${count} ${paged ? "on this page" : "found"}`}</small>
      </header>
      <Loaded query={query}>
        {({ ids }) =>
          ids.length > 0 ? (
            children(ids)
          ) : (
            <Empty Icon={SearchX} title="No results">
              The PDP found nothing that makes the answer yes.
            </Empty>
          )
        }
      </Loaded>
      {paged && (
        <footer className="pager">
          <button type="button" className="button" aria-disabled={!back} onClick={back}>
            <ChevronLeft />
            Previous
          </button>
          Page {number}
          <button type="button" className="button" aria-disabled={!forward} onClick={forward}>
            Next
            <ChevronRight />
          </button>
        </footer>
      )}
    </section>
  );
}
