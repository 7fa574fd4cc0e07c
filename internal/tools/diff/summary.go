package diff

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"
)

// Summary is the changes in groups, small enough to show. Its texts are the
// policies' own, so whatever shows them must escape them.
type Summary struct {
	// Counts are of the lines that [WriteJSON] would write.
	Gained  int `json:"gained"`
	Lost    int `json:"lost"`
	Changed int `json:"changed"`
	// Sections has gains first, then changes, then losses. Within each, what is
	// certain comes before what depends on facts that may not exist.
	Sections []*Section `json:"sections"`
	// Unstored counts the changes that Sections leaves out: those for any subject,
	// where they are many and named subjects have the like.
	Unstored int `json:"unstored,omitempty"`
	// Notes name the rules that differ though no stored entity shows it, and new
	// files that are not read.
	Notes []string `json:"notes,omitempty"`
}

// Differs reports whether there is any change.
func (s *Summary) Differs() bool { return len(s.Sections) > 0 }

// Section is one kind of change to one action, between two types.
type Section struct {
	Change Change `json:"change"`
	Action string `json:"action"`
	// Casbin says that each group is a row or a definition of the type's model.
	Casbin bool `json:"casbin,omitempty"`
	// Schema says that the texts are definitions, which hold for subjects of any type.
	Schema bool `json:"schema,omitempty"`
	Count  int  `json:"count"`
	// Subjects and Resources count those of all groups, and name none.
	Subjects  Members `json:"subjects"`
	Resources Members `json:"resources"`
	// Groups has the largest, and MoreGroups counts the rest.
	Groups     []*Group `json:"groups"`
	MoreGroups int      `json:"moreGroups,omitempty"`

	subjects, resources set
	byDigest            map[digest]*Group
}

// Group is subjects who have the same change on the same resources.
type Group struct {
	Subjects  Members `json:"subjects"`
	Resources Members `json:"resources"`
	// Before and After are conditions, unless the answers are a plain yes and no.
	Before string `json:"before,omitempty"`
	After  string `json:"after,omitempty"`
}

// Members are some of a type. A count of 0 stands for any of it.
type Members struct {
	Type  string   `json:"type"`
	Count int      `json:"count"`
	First []Member `json:"first,omitempty"`
}

// Member is a subject or a resource.
type Member struct {
	ID    string `json:"id"`
	Name  string `json:"name,omitempty"`
	Email string `json:"email,omitempty"`
}

const (
	maxGroups = 20
	maxNamed  = 5
	maxEchoes = 3
)

// Summarize compares two folders. An error of a folder's wraps its policyfile.Errors.
func Summarize(ctx context.Context, config Config) (*Summary, error) {
	type key struct {
		access
		Change
		origin
		anySubject, anyResource bool
	}
	summary, sections := &Summary{Sections: []*Section{}}, map[key]*Section{}
	counts := map[Change]*int{Gained: &summary.Gained, Lost: &summary.Lost, Changed: &summary.Changed}
	notes, err := run(ctx, config, func(f finding) error {
		k := key{f.access, f.change, f.origin, f.subjects.of == nil, f.resources.of == nil}
		if sections[k] == nil {
			sections[k] = &Section{
				Change: f.change, Action: published(f.action), Casbin: f.origin == ofModel, Schema: f.origin == ofSchema, byDigest: map[digest]*Group{},
				Subjects: Members{Type: published(f.subjectType)}, Resources: Members{Type: published(f.resourceType)},
			}
			summary.Sections = append(summary.Sections, sections[k])
		}
		*counts[f.change] += sections[k].add(f)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, s := range summary.Sections {
		slices.SortStableFunc(s.Groups, func(a, b *Group) int { return cmp.Compare(b.size(), a.size()) })
		s.Subjects.Count, s.Resources.Count, s.MoreGroups = s.subjects.count(), s.resources.count(), max(len(s.Groups)-maxGroups, 0)
		s.Groups, s.subjects, s.resources, s.byDigest = slices.Clone(s.Groups[:len(s.Groups)-s.MoreGroups]), nil, nil, nil
	}
	order := []Change{Gained, Changed, Lost}
	slices.SortStableFunc(summary.Sections, func(a, b *Section) int {
		return cmp.Or(slices.Index(order, a.Change)-slices.Index(order, b.Change), a.remoteness()-b.remoteness())
	})
	summary.Notes = notes
	summary.foldEchoes()
	return summary, nil
}

// foldEchoes keeps a rule for all actions from being told twice for each.
func (s *Summary) foldEchoes() {
	keyOf := func(section *Section) [4]string {
		return [4]string{string(section.Change), section.Subjects.Type, section.Action, section.Resources.Type}
	}
	named, echoes := map[[4]string]bool{}, 0
	for _, section := range s.Sections {
		named[keyOf(section)] = named[keyOf(section)] || section.Subjects.Count > 0
	}
	rest := slices.DeleteFunc(slices.Clone(s.Sections), func(section *Section) bool {
		isEcho := section.Subjects.Count == 0 && named[keyOf(section)]
		if isEcho {
			echoes += section.Count
		}
		return isEcho
	})
	if len(s.Sections)-len(rest) > maxEchoes {
		s.Sections, s.Unstored = rest, echoes
	}
}

// remoteness is 0 where named subjects have the change as things stand.
func (s *Section) remoteness() int {
	switch g := s.Groups[0]; {
	case s.Casbin:
		return 0
	case s.Schema:
		return 1
	case s.Subjects.Count == 0:
		return 3
	case g.Before == casbinAllows || g.After == casbinAllows || strings.HasPrefix(g.Before, "principal in resource.") && g.After == "never":
		return 2
	}
	return 0
}

// casbinAllows is the condition that stands for a model's answer.
const casbinAllows = "a Casbin model allows"

func (g *Group) size() int { return max(g.Subjects.Count, 1) * max(g.Resources.Count, 1) }

// add returns the number of changes in a finding.
func (s *Section) add(f finding) int {
	text := []byte(f.before + "\x00" + f.after + "\x00")
	for i, word := range f.resources.set.words() {
		if word != 0 {
			text = binary.AppendUvarint(binary.AppendUvarint(text, uint64(i)), word)
		}
	}
	key := sha256.Sum256(text)
	g := s.byDigest[key]
	if g == nil || f.resources.listed != nil {
		g = &Group{Subjects: s.Subjects, Resources: s.Resources, Before: f.before, After: f.after}
		g.Resources.add(f.resources, &s.resources)
		s.byDigest[key], s.Groups = g, append(s.Groups, g)
	}
	g.Subjects.add(f.subjects, &s.subjects)
	count := max(len(f.subjects.listed), 1) * max(g.Resources.Count, 1)
	s.Count += count
	return count
}

// add also adds them to a set, which must be the caller's own.
func (m *Members) add(more selection, all *set) {
	if more.of == nil {
		return
	}
	m.Count += len(more.listed) + more.set.count()
	for place := range more.places() {
		if len(m.First) == maxNamed {
			break
		}
		m.First = append(m.First, more.of.member(place))
	}
	for _, place := range more.listed {
		*all = (*all).with(len(more.of.ids), int(place))
	}
	*all = (*all).include(more.set)
}

func (p *population) member(place int) Member {
	first := func(attributes ...string) string {
		for _, s := range p.sides {
			for _, name := range attributes {
				if stored, has := s.find(p.uid(place)).Attribute(name); has && !stored.IsJSON && stored.Text != "" {
					return stored.Text
				}
			}
		}
		return ""
	}
	return Member{ID: published(p.ids[place]), Name: first("name", "displayName", "display_name", "title"), Email: first("email", "mail")}
}
