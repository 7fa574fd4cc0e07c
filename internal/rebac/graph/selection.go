package graph

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Recognize refuses a selection that fits neither the schema nor any orphan: a
// misspelt revocation must not look like a success.
func (v *View) Recognize(s tuple.Selection) error {
	switch {
	case slices.ContainsFunc(v.index.kinds, func(k kind) bool { return s.Covers(k.Shape) }):
		return nil
	case s.ResourceType != "" && s.Relation != "":
		s.SubjectRelation = strings.TrimPrefix(s.SubjectRelation, tuple.PlainSubject)
		return v.policy.WhyNot(tuple.Relationship(s).Shape())
	}
	for _, named := range [][2]string{{"resourceType", s.ResourceType}, {"subjectType", s.SubjectType}} {
		if _, err := v.policy.Definition(named[0], named[1]); named[1] != "" && err != nil {
			return err
		}
	}
	return invalid.Request("the schema has no relation that fits this filter")
}

// HasType reports whether the schema or an orphan has a type.
func (v *View) HasType(name string) bool {
	return v.policy.Definitions[name] != nil || v.index.ids(name).Len() > 0
}

// Select yields the relationships of a selection, in no promised order, and with
// those that have expired.
func (v *View) Select(s tuple.Selection) iter.Seq[tuple.Stored] {
	return func(yield func(tuple.Stored) bool) {
		for l := range v.index.selected(s, tuple.Relationship{}) {
			if !yield(v.index.stored(l)) {
				return
			}
		}
	}
}

// List returns the first limit relationships of a selection that come after a
// given one, in the order of their fields. It leaves out those that have expired.
func (v *View) List(s tuple.Selection, after tuple.Relationship, limit int) []tuple.Stored {
	var page []tuple.Stored
	now := time.Now()
	trim := func() {
		slices.SortFunc(page, func(a, b tuple.Stored) int { return tuple.Compare(a.Relationship, b.Relationship) })
		page = page[:min(len(page), limit)]
	}
	var resource objectID
	for l := range v.index.selected(s, after) {
		if s.SubjectID == "" && l.from != resource && len(page) >= limit { // The rest come later.
			break
		}
		resource = l.from
		if r := v.index.stored(l); !r.Expired(now) && tuple.Compare(r.Relationship, after) > 0 {
			page = append(page, r)
			if len(page) > 2*limit {
				trim()
			}
		}
	}
	trim()
	return page
}

// selected yields the forward links of a selection. Where that has no subject's
// id, they come resource by resource in order, from the resource of start on.
func (x *index) selected(s tuple.Selection, start tuple.Relationship) iter.Seq[link] {
	labels := map[string][]label{} // by resource type
	for i, k := range x.kinds {
		if x.counts[i] > 0 && s.Covers(k.Shape) {
			labels[k.ResourceType] = append(labels[k.ResourceType], label(2*i))
		}
	}
	resource, subject := x.find(s.ResourceType, s.ResourceID), x.find(s.SubjectType, s.SubjectID)
	return func(yield func(link) bool) {
		more := true
		for _, resourceType := range slices.Sorted(maps.Keys(labels)) {
			linksOf := func(_ string, o objectID) bool {
				for _, l := range labels[resourceType] {
					for _, e := range x.follow(o, l) {
						more = more && yield(link{o, e})
					}
				}
				return more
			}
			switch {
			case s.SubjectID != "":
				more = more && x.linksTo(subject, labels[resourceType], s.ResourceID != "", resource, yield)
			case s.ResourceID != "":
				linksOf("", resource)
			case resourceType == start.ResourceType:
				x.ids(resourceType).Ascend(start.ResourceID, linksOf)
			case resourceType > start.ResourceType:
				x.ids(resourceType).Scan(linksOf)
			}
		}
	}
}

// linksTo yields the links to a subject, from any resource or only from one.
func (x *index) linksTo(subject objectID, labels []label, only bool, resource objectID, yield func(link) bool) bool {
	for _, l := range labels {
		back := x.follow(subject, l.reversed())
		if only {
			at, found := slices.BinarySearch(back, newEdge(l.reversed(), resource))
			if !found {
				continue
			}
			back = back[at : at+1]
		}
		for _, e := range back {
			if !yield(link{subject, e}.reversed()) {
				return false
			}
		}
	}
	return true
}
