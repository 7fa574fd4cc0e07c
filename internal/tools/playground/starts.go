package playground

import (
	"embed"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

//go:embed starts
var startFiles embed.FS

// start is a draft that teaches one idea. It only adds files, so it outlives
// edits of the demo.
type start struct {
	ID       string         `json:"id"`
	Title    string         `json:"title"`
	Idea     string         `json:"idea"`
	File     string         `json:"file"`
	Line     int            `json:"line"`
	Files    folder         `json:"files"`
	Question jsontext.Value `json:"question"`
	// needs is what the live policy must mention for the idea to show.
	needs []string
}

const (
	morty = "CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"
	beth  = "CiRmZDM2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs"
)

var starts = []start{
	start{
		ID: "viewers-add", Title: "Let viewers add",
		Idea: "One permit is enough for a yes. See who gains, and which test cases said otherwise.",
	}.withQuestion(beth, "can_create_todo", `{"type": "todo", "id": "todo-1"}`, `{}`).needing("can_create_todo", `"viewer"`),
	start{
		ID: "suspend", Title: "Suspend a user everywhere",
		Idea: "One forbid beats every permit, relationship and Casbin row, whichever file they are in.",
	}.withQuestion(morty, "can_create_todo", `{"type": "todo", "id": "todo-1"}`, `{}`).needing("can_create_todo", "morty@the-citadel.com"),
	start{
		ID: "private-lists", Title: "Private lists",
		Idea: "A rule can compare the person with the thing. Here only its owner, or an admin, reads a todo.",
	}.withQuestion(beth, "can_read_todos", `{"type": "todo", "id": "todo-1", "properties": {"ownerID": "morty@the-citadel.com"}}`, `{}`).needing("can_read_todos", "ownerID"),
	start{
		ID: "amount-limit", Title: "An amount limit",
		Idea: "A rule can read the request's context. Morty is refused 750; change the amount, or the limit.",
	}.withQuestion(morty, "can_approve", `{"type": "expense", "id": "portal-fluid"}`, `{"amount": 750}`).needing(`"editor"`),
}

// withQuestion also gives the start its files, which are named for it.
func (s start) withQuestion(user, action, resource, context string) start {
	s.Question = jsontext.Value(`{"subject": {"type": "user", "id": "` + user + `"}, "action": {"name": "` + action + `"}, "resource": ` + resource + `, "context": ` + context + `}`)
	s.needs, s.File = []string{user}, "todo/"+s.ID+".cedar"
	for _, name := range []string{s.ID + ".cedar", s.ID + ".test.json"} {
		if text, err := startFiles.ReadFile("starts/" + name); err == nil {
			s.Files = append(s.Files, file{"todo/" + name, string(text)})
		}
	}
	comment, _, _ := strings.Cut(s.Files[0].Text, "@id")
	s.Line = strings.Count(comment, "\n") + 1
	return s
}

func (s start) needing(words ...string) start {
	s.needs = append(s.needs, words...)
	return s
}

func startsFor(live folder) []start {
	return slices.DeleteFunc(slices.Clone(starts), func(s start) bool { return !s.fits(live) })
}

func (s start) fits(live folder) bool {
	missing := slices.Clone(s.needs)
	for _, f := range live {
		// A Cedar schema need not declare what a start reads.
		if strings.Contains(strings.ToLower(f.Path), ".cedarschema") || slices.ContainsFunc(s.Files, func(own file) bool { return own.Path == f.Path }) {
			return false
		} else if !strings.HasSuffix(f.Path, ".test.json") {
			missing = slices.DeleteFunc(missing, func(word string) bool { return strings.Contains(f.Text, word) })
		}
	}
	return len(missing) == 0
}
