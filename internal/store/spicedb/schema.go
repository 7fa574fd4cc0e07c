package spicedb

import (
	"context"
	"regexp"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// The mark is a definition that zentodo adds to each schema that it writes. Its
// relationships are zentodo's own, such as the [gate].
const (
	markType = "zentodo/store"
	mark     = "definition " + markType + " {\n\trelation loading: " + markType + "\n}\n"
)

var markPattern = regexp.MustCompile(`(?m)^definition ` + markType + ` \{[^}]*\}\n*`)

// Schema is what a SpiceDB has. The zero value is none.
type Schema struct {
	// Text is without zentodo's mark.
	Text string
	// Ours says that zentodo wrote it.
	Ours bool
}

// Foreign reports whether someone else wrote the schema.
func (s Schema) Foreign() bool { return s.Text != "" && !s.Ours }

// ReadSchema returns the latest schema.
func (c *Client) ReadSchema(ctx context.Context) (Schema, error) {
	reply, err := call[struct {
		Text string `json:"schemaText"`
		At   token  `json:"readAt"`
	}](ctx, c, "/v1/schema/read", message{})
	if s := statusOf(err); s.Code == notFound && s.Message != "Not Found" { // That one is about the URL.
		return Schema{}, nil
	} else if err == nil && reply.At.Token == "" {
		err = errNoToken
	}
	return Schema{markPattern.ReplaceAllString(reply.Text, ""), markPattern.MatchString(reply.Text)}, err
}

// WriteSchema replaces the schema, and marks it as zentodo's. It returns
// [ErrForeignSchema] where the one that is there is not.
func (c *Client) WriteSchema(ctx context.Context, text string) error {
	if there, err := c.ReadSchema(ctx); err != nil {
		return err
	} else if there.Foreign() {
		return ErrForeignSchema
	}
	_, err := call[struct{}](ctx, c, "/v1/schema/write", message{"schema": marked(text)})
	return err
}

func marked(text string) string { return text + "\n\n" + mark }

// hasSchema reports whether the schema is what [Client.WriteSchema] makes of a text.
func (c *Client) hasSchema(ctx context.Context, text string) (bool, error) {
	reply, err := call[struct {
		Diffs []struct{} `json:"diffs"`
	}](ctx, c, "/v1/schema/diffschema", message{"consistency": latest, "comparisonSchema": marked(text)})
	return len(reply.Diffs) == 0, err
}

func (s Schema) load() (*graph.Policy, error) {
	return graph.Load([]policyfile.File{{Path: facts.RemoteSchemaFile, Text: []byte(s.Text)}})
}
