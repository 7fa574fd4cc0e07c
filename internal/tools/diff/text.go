package diff

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// String is the summary for a reviewer. It is safe to print in a terminal.
func (s *Summary) String() string {
	var out strings.Builder
	line := func(format string, args ...any) { out.WriteString(Harmless(fmt.Sprintf(format, args...)) + "\n") }
	if s.Differs() {
		line("%s gained, %s lost, %s changed", number(s.Gained), number(s.Lost), number(s.Changed))
	} else {
		line("No one gains or loses anything.")
	}
	for _, section := range s.Sections {
		line("")
		line("%s", section.heading())
		for _, g := range section.Groups {
			switch {
			case section.Casbin && g.Before == "":
				line("  added:   %s", short(g.After, maxCondition))
				continue
			case section.Casbin && g.After == "":
				line("  removed: %s", short(g.Before, maxCondition))
				continue
			case g.Subjects.Count+g.Resources.Count > 0: // Or else the heading says who.
				line("  %s", g.who())
			}
			if g.Before != "" {
				line("    before: %s", short(g.Before, maxCondition))
				line("    after:  %s", short(g.After, maxCondition))
			}
		}
		if section.MoreGroups > 0 {
			line("  and %s more like these; --json lists all", number(section.MoreGroups))
		}
	}
	if s.Unstored > 0 {
		line("")
		line("And %s like these, for subjects that are not stored; --json lists all", number(s.Unstored))
	}
	if len(s.Notes) > 0 {
		line("")
	}
	for _, note := range s.Notes {
		line("Note: %s", note)
	}
	return out.String()
}

const maxName, maxCondition = 80, 1000

func (s *Section) heading() string {
	change := strings.ToUpper(string(s.Change[:1])) + string(s.Change[1:])
	if s.Casbin {
		return fmt.Sprintf("%s: %s, by its Casbin files (%s)", change, s.Resources.Type, number(s.Count))
	} else if s.Schema {
		return fmt.Sprintf("%s: %s on %s, by the schema", change, actionText(s.Action), s.Resources.amount("resource"))
	}
	return fmt.Sprintf("%s: %s on %s, for %s", change, actionText(s.Action), s.Resources.amount("resource"), s.Subjects.amount("subject"))
}

func (q access) phrase() string {
	return fmt.Sprintf("%s on %s, asked by %s,", actionText(published(q.action)),
		Members{Type: published(q.resourceType)}.amount("resource"), Members{Type: published(q.subjectType)}.amount("subject"))
}

func actionText(action string) string {
	if action == Any {
		return "any other action"
	}
	return short(action, maxName)
}

func (m Members) amount(role string) string {
	switch namespace, isOther := strings.CutSuffix(m.Type, Any); {
	case isOther && namespace != "":
		return "any other type of " + role + " in " + strings.TrimSuffix(namespace, "::")
	case isOther:
		return "any other type of " + role
	case m.Count == 0:
		return "any " + m.Type
	case m.Count == 1:
		return "1 " + m.Type
	case strings.HasSuffix(m.Type, "s") || strings.HasSuffix(m.Type, "y") || strings.HasSuffix(m.Type, "x") || strings.HasSuffix(m.Type, "h"):
		return number(m.Count) + " of type " + m.Type
	}
	return number(m.Count) + " " + m.Type + "s"
}

func (g *Group) who() string {
	subjects := g.Subjects.list(func(m Member) string {
		if m.Name != "" && m.Email != "" {
			return m.Name + " (" + m.Email + ")"
		}
		return cmp.Or(m.Name, m.Email, m.ID)
	})
	if subjects == "" {
		subjects = g.Subjects.amount("subject")
	}
	if g.Resources.Count == 0 {
		return subjects
	}
	return subjects + ": " + g.Resources.list(func(m Member) string {
		if name := cmp.Or(m.Name, m.Email); name != "" && len(m.ID) > maxPlainID {
			return name
		} else if name != "" && name != m.ID {
			return m.ID + " (" + name + ")"
		}
		return m.ID
	})
}

// maxPlainID is the length past which an id tells a reader nothing.
const maxPlainID = 24

func (m Members) list(label func(Member) string) string {
	var labels []string
	for _, member := range m.First {
		if member.ID == Any {
			labels = append(labels, "any other "+m.Type)
		} else {
			labels = append(labels, short(label(member), maxName))
		}
	}
	if more := m.Count - len(labels); more > 0 {
		return strings.Join(labels, ", ") + " and " + number(more) + " more"
	}
	return strings.Join(labels, ", ")
}

func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

func short(text string, most int) string {
	if chars := []rune(text); len(chars) > most {
		return string(chars[:most]) + "…"
	}
	return text
}

// Harmless escapes whatever would start a line, move the cursor or hide text.
func Harmless(text string) string {
	var safe strings.Builder
	for _, char := range text {
		if unicode.IsPrint(char) {
			safe.WriteRune(char)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(char), "'"))
		}
	}
	return safe.String()
}
