package wire

import (
	"context"
	"errors"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

// maxPages ends a search whose PDP makes up new tokens for ever.
const maxPages = 100_000

// Page is one reply to a search.
type Page struct {
	Exchange
	Results []authzen.Result
	// NextToken is nil where the reply has none, not even an empty one.
	NextToken *string
}

// Search follows a search to its end. Follow-ups carry only the token in their
// "page". After an error the last page is the one at fault.
func (p *PDP) Search(ctx context.Context, target authzen.Target, body string) ([]Page, error) {
	var pages []Page
	seen := map[string]bool{}
	for {
		var reply struct {
			Results []authzen.Result `json:"results"`
			Page    struct {
				NextToken *string `json:"next_token"`
			} `json:"page"`
		}
		exchange := p.Post(ctx, p.Endpoints.Search(target), body)
		err := exchange.Decode(&reply)
		token := reply.Page.NextToken
		pages = append(pages, Page{exchange, reply.Results, token})
		switch {
		case err != nil:
			return pages, err
		case reply.Results == nil:
			return pages, errors.New(`"results" is missing or null`)
		case token == nil || *token == "":
			return pages, nil
		case seen[*token] || len(pages) == maxPages:
			return pages, errors.New("the pages never end")
		}
		seen[*token] = true
		if body, err = withPageToken(body, *token); err != nil {
			return pages, err
		}
	}
}

func withPageToken(body, token string) (string, error) {
	var fields map[string]jsontext.Value
	err := json.Unmarshal([]byte(body), &fields)
	if err != nil {
		return "", err
	}
	if fields["page"], err = json.Marshal(authzen.PageRequest{Token: token}); err != nil {
		return "", err
	}
	next, err := json.Marshal(fields, json.Deterministic(true))
	return string(next), err
}

// Names returns each result of the pages as [Name] formats it.
func Names(pages ...Page) (names []string) {
	for _, page := range pages {
		for _, result := range page.Results {
			names = append(names, Name(result))
		}
	}
	return names
}

// Name formats a result as "type:id", or as an action's name.
func Name(result authzen.Result) string {
	if result.Type == "" && result.ID == "" {
		return result.Name
	}
	return result.Type + ":" + result.ID
}
