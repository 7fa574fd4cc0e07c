package graph

import (
	"context"

	"github.com/zentodo/zentodo/internal/rebac/zed"
)

const (
	// minWide is how many relationships make a fan worth trying from the
	// subject's side.
	minWide = 64
	// maxSoundings is how many fans one walker may sound. Each sounding is a walk
	// of its own, where the plain way would share what the fans have in common.
	maxSoundings = 4
)

// fan is one object's relationships with one label, and what is asked of their
// far ends: the members of the groups that a folder is shared with, say.
type fan struct {
	from objectID
	way
}

// fromSubject answers for a wide fan by following only the relationships that the
// subject leads to. The rest are each a no, provided that the depth limit hides
// nothing behind them. It is not settled where the plain way is needed, or no dearer.
func (w *walker) fromSubject(wide fan, t *zed.SubjectType, list edges, depth int32) (f finding, settled bool) {
	f = finding{verdict: no, height: 1}
	c := climb{view: w.view, ways: w.view.waysTo(wide.to), subject: w.subject, steps: 16 + len(list)/2}
	for far := range c.objects(w.ctx) {
		if e := newEdge(wide.via, far); list.has(e) {
			if f = f.or(w.step(e, w.weigh(t, wide.from, e).verdict, wide.to, depth)); f.verdict == yes {
				return f, true
			}
		}
	}
	if c.steps < 0 || c.err != nil {
		return f, false
	}
	f.height = max(f.height, w.heightOf(wide, c.ways))
	return f, depth+f.height <= w.view.policy.maxDepth
}

// knownHeight holds in every view where the labels that it rests on have that stamp.
type knownHeight struct {
	height int32
	stamp  uint64
}

// heightOf bounds how many relationships in a row lie behind a fan. That is the
// same for all subjects, and no write of a plain member changes it.
func (w *walker) heightOf(wide fan, all *ways) int32 {
	stamp := w.view.index.stamps[wide.via/2]
	for _, l := range all.labels {
		stamp = max(stamp, w.view.index.stamps[l/2])
	}
	if known, found := w.view.heights.Load(wide); found && known.(knownHeight).stamp == stamp {
		return known.(knownHeight).height
	}
	if w.soundings == maxSoundings {
		return unbounded
	}
	w.soundings++
	s := sounding{ctx: w.ctx, index: w.view.index, ways: all, heights: map[node]int32{}}
	longest := s.behind(wide.from, wide.way, 0)
	if s.err != nil {
		w.err = s.err
		return unbounded
	}
	// A way without a repeat closes each cycle at most once, and only then starts anew.
	height := int32(min(int64(longest)*(s.cycles+1), unbounded))
	w.view.heights.Store(wide, knownHeight{height, stamp})
	return height
}

// sounding finds the longest way down. The shortest would not do: it may follow
// a relationship that, by its terms, does not count for some question.
type sounding struct {
	ctx     context.Context
	index   *index
	ways    *ways
	heights map[node]int32 // 0 while the sounding is inside the node
	cycles  int64          // the steps that led back to such a node, and were left out
	err     error
}

func (s *sounding) behind(o objectID, down way, calls int) (height int32) {
	length := int32(min(down.via, 1))
	s.index.take(o, down, func(far objectID, m *zed.Member) bool {
		height = max(height, min(length+s.height(far, m, calls+1), unbounded))
		return height < unbounded
	})
	return height
}

func (s *sounding) height(o objectID, m *zed.Member, calls int) int32 {
	n := newNode(o, m)
	height, seen := s.heights[n]
	if seen {
		if height == 0 {
			s.cycles++
		}
		return height
	}
	if s.heights[n] = 0; len(s.heights)%1024 == 0 && s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err != nil || calls == maxCalls {
		return unbounded
	}
	height = 1
	for _, down := range s.ways.down[m] {
		height = max(height, s.behind(o, down, calls))
	}
	s.heights[n] = height
	return height
}
