package diff

import (
	"cmp"
	"fmt"
	"strings"
)

// Sentence is one group of a summary, for a reader who has never seen a diff.
type Sentence struct {
	Change Change `json:"change"`
	Text   string `json:"text"`
}

// Sentences returns the first groups, and whether those are all.
func (s *Summary) Sentences(most int) (first []Sentence, whole bool) {
	whole = s.Unstored == 0
	for _, section := range s.Sections {
		whole = whole && section.MoreGroups == 0
		for _, g := range section.Groups {
			if len(first) == most {
				return first, false
			}
			first = append(first, Sentence{section.Change, Harmless(section.sentence(g))})
		}
	}
	return first, whole
}

func (s *Section) sentence(g *Group) string {
	const most = 300
	before, after := short(g.Before, most), short(g.After, most)
	switch {
	case s.Casbin && before == "":
		return fmt.Sprintf("The Casbin files for %s add: %s", s.Resources.Type, after)
	case s.Casbin && after == "":
		return fmt.Sprintf("The Casbin files for %s drop: %s", s.Resources.Type, before)
	case s.Casbin:
		return fmt.Sprintf("The Casbin files for %s change %s to %s", s.Resources.Type, before, after)
	case s.Schema:
		return fmt.Sprintf("The schema changes %s on %s from %s to %s.", actionText(s.Action), s.Resources.Type, before, after)
	}
	who := g.Subjects.inWords("subject")
	if len(g.Subjects.First) == 0 || g.Subjects.First[0].ID == Any {
		who = strings.ToUpper(who[:1]) + who[1:]
	}
	verb := map[Change]string{Gained: "gain", Lost: "lose", Changed: "get"}[s.Change]
	if g.Subjects.Count <= 1 {
		verb += "s"
	}
	if s.Change == Changed {
		verb += " other answers to"
	}
	text := fmt.Sprintf("%s %s %s on %s", who, verb, actionText(s.Action), g.Resources.inWords("resource"))
	switch both := before + " " + after; {
	case before == "" || both == "never always" || both == "always never":
	case before == "never":
		text += ", when " + after
	case before == casbinAllows && after == "never":
		text += ", if a Casbin row gives it"
	case after == "never":
		text += ", which was allowed when " + before
	case before == "always":
		text += ", except when " + after
	case after == "always":
		text += ", no longer only when " + before
	default:
		text += ": it was allowed when " + before + ", and now when " + after
	}
	return text + "."
}

func (m Members) inWords(role string) string {
	if m.Count == 0 {
		return m.amount(role)
	}
	words := m.list(func(member Member) string {
		if name := cmp.Or(member.Name, member.Email); name != "" {
			return name
		} else if role == "resource" {
			return m.Type + ":" + member.ID
		}
		return member.ID
	})
	if last := strings.LastIndex(words, ", "); last >= 0 && m.Count > 1 && m.Count == len(m.First) {
		return words[:last] + " and " + words[last+2:]
	}
	return words
}
