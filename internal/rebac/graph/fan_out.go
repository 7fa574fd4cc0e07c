package graph

import (
	"context"

	"github.com/zentodo/zentodo/internal/rebac/zed"
)

const (
	// minWide is the size from which a fan-out is tried from the subject's side.
	minWide = 64
	// maxHeightSearches is how many fan-outs one walker may measure the height of. Each
	// measurement is a walk of its own, so many would cost more than they save.
	maxHeightSearches = 4
)

// fanOut is one object's relationships with one label, and what is asked of their
// far ends: the members of the groups that a folder is shared with, say.
type fanOut struct {
	from objectID
	hop
}

// fromSubject answers for a wide fan-out by following only the relationships that
// the subject leads to. The rest are each a no, unless the depth limit hides
// something behind them. Where it might, or where the subject leads to too much,
// the answer is not settled, and the caller follows them all.
func (w *walker) fromSubject(wide fanOut, t *zed.SubjectType, list edges, depth int32) (f finding, settled bool) {
	f = finding{verdict: no, height: 1}
	c := reverseWalk{view: w.view, reachability: w.view.reachabilityOf(wide.to), subject: w.subject, steps: 16 + len(list)/2}
	for far := range c.objects(w.ctx) {
		if e := newEdge(wide.via, far); list.has(e) {
			f = f.or(w.step(e, w.checkTerms(t, wide.from, e).verdict, wide.to, depth))
			if f.verdict == yes {
				return f, true
			}
		}
	}
	if c.steps < 0 || c.err != nil {
		return f, false
	}
	f.height = max(f.height, w.heightOf(wide, c.reachability))
	return f, depth+f.height <= w.view.policy.maxDepth
}

// knownHeight holds in every view where the labels that it rests on have that stamp.
type knownHeight struct {
	height int32
	stamp  uint64
}

// heightOf bounds how many relationships in a row lie behind a fan-out. That is the
// same for all subjects, and no write of a plain member changes it.
func (w *walker) heightOf(wide fanOut, all *reachability) int32 {
	stamp := w.view.index.stamps[wide.via/2]
	for _, l := range all.labels {
		stamp = max(stamp, w.view.index.stamps[l/2])
	}
	if known, found := w.view.heights.Load(wide); found && known.(knownHeight).stamp == stamp {
		return known.(knownHeight).height
	}
	if w.heightSearches == maxHeightSearches {
		return unbounded
	}
	w.heightSearches++
	s := heightSearch{ctx: w.ctx, index: w.view.index, reachability: all, heights: map[node]int32{}}
	longest := s.behind(wide.from, wide.hop, 0)
	if s.err != nil {
		w.err = s.err
		return unbounded
	}
	// A path without a repeat closes each cycle at most once, and only then starts anew.
	height := int32(min(int64(longest)*(s.cycles+1), unbounded))
	w.view.heights.Store(wide, knownHeight{height, stamp})
	return height
}

// heightSearch finds the longest path down. The shortest would not do: it may follow
// a relationship that, by its terms, does not count for some question.
type heightSearch struct {
	ctx          context.Context
	index        *index
	reachability *reachability
	heights      map[node]int32 // 0 while the search is inside the node
	cycles       int64          // the steps that led back to such a node, and were left out
	err          error
}

func (s *heightSearch) behind(o objectID, down hop, calls int) (height int32) {
	length := int32(min(down.via, 1))
	s.index.take(o, down, func(far objectID, m *zed.Member) bool {
		height = max(height, min(length+s.height(far, m, calls+1), unbounded))
		return height < unbounded
	})
	return height
}

func (s *heightSearch) height(o objectID, m *zed.Member, calls int) int32 {
	n := newNode(o, m)
	height, seen := s.heights[n]
	if seen {
		if height == 0 {
			s.cycles++
		}
		return height
	}
	s.heights[n] = 0
	if len(s.heights)%1024 == 0 && s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err != nil || calls == maxCalls {
		return unbounded
	}
	height = 1
	for _, down := range s.reachability.down[m] {
		height = max(height, s.behind(o, down, calls))
	}
	s.heights[n] = height
	return height
}
