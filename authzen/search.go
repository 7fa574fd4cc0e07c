package authzen

import "context"

// Searcher lists the subjects, resources or actions that complete a question
// with a yes.
type Searcher interface {
	Search(ctx context.Context, search Search) (Results, error)
}

// Target is the part of a question that a search leaves open.
type Target string

// The three searches.
const (
	Subjects  Target = "subject"
	Resources Target = "resource"
	Actions   Target = "action"
)

// Search is a question with one part left open. Of the subject or resource
// searched for, only the type counts; an action search ignores the action.
type Search struct {
	Target   Target         `json:"-"`
	Subject  Subject        `json:"subject"`
	Action   Action         `json:"action,omitzero"`
	Resource Resource       `json:"resource"`
	Context  map[string]any `json:"context,omitempty"`
	Page     *PageRequest   `json:"page,omitzero"`
}

// PageRequest asks for a part of the results.
type PageRequest struct {
	// Limit is the most results to return; nil leaves that to the PDP.
	Limit *int `json:"limit,omitzero"`
	// Token is the NextToken of the page before.
	Token string `json:"token,omitempty"`
}

// Results is one page of a search.
type Results struct {
	// Page is nil where the search was not paged.
	Page    *Page          `json:"page,omitzero"`
	Results []Result       `json:"results"`
	Context map[string]any `json:"context,omitempty"`
}

// Page says how a search goes on.
type Page struct {
	// NextToken is empty on the last page.
	NextToken string `json:"next_token"`
	// Count is the size of this page and Total that of all, where a PDP says.
	Count int `json:"count,omitzero"`
	Total int `json:"total,omitzero"`
}

// Result is a subject or resource (Type and ID) or an action (Name).
type Result struct {
	Type       string         `json:"type,omitempty"`
	ID         string         `json:"id,omitempty"`
	Name       string         `json:"name,omitempty"`
	Properties map[string]any `json:"properties,omitempty"`
}

// Validate returns an [*Error] that names the first bad field.
func (s Search) Validate() error {
	if s.Page != nil && s.Page.Limit != nil && *s.Page.Limit < 0 {
		return errBadLimit()
	}
	const open = "?"
	question := Request{Subject: s.Subject, Action: s.Action, Resource: s.Resource}
	switch s.Target {
	case Subjects:
		question.Subject = Subject{Type: s.Subject.Type, ID: open}
	case Resources:
		question.Resource.ID = open
	case Actions:
		question.Action.Name = open
	default:
		return badRequest("a search is for a subject, a resource or an action")
	}
	return question.Validate()
}

// Question returns the search without its page and without the fields that it
// ignores, so that two searches with one meaning are equal.
func (s Search) Question() Search {
	s.Page = nil
	switch s.Target {
	case Subjects:
		s.Subject = Subject{Type: s.Subject.Type}
	case Resources:
		s.Resource = Resource{Type: s.Resource.Type}
	case Actions:
		s.Action = Action{}
	}
	return s
}

func errBadLimit() error { return badRequest("page.limit must be a non-negative integer") }
