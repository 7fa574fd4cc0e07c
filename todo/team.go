package todo

import (
	"context"
	"net/http"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/pep"
)

// Team keeps the facts that users change and a PDP reads: who edits which todo,
// and who has which roles. Users go by their subject ids. An error that is an
// authzen.Error is shown to the client.
//
// One whose users may share a name should also have the method
//
//	Named(ctx context.Context, name string) (subjects []string, err error)
//
// which returns all whom the name could mean. A change under such a name is then
// refused, and an unshare removes them all.
//
// One whose users have a [Person.Version] should also have
//
//	Person(ctx context.Context, subject string) (Person, error)
//	UpdateIf(ctx context.Context, subject string, attributes map[string]any, check func(version string) error) (Person, error)
//
// UpdateIf is Update, but first calls check, with no write in between, and fails
// with its error. The version of a user who does not exist is "". Without the
// two, a request with If-Match or If-None-Match is a 501.
//
// One whose facts are in the [Store]'s database should also have the methods
//
//	ShareTx(ctx context.Context, tx *gorm.DB, todoID, subject string) error
//	ForgetTx(ctx context.Context, tx *gorm.DB, todoID string) error
//
// which are Share and Forget within a transaction, as by pdp's WriteFactsTx. No
// relationship can then outlive its todo.
type Team interface {
	// Decides reports whether the request's PDP is one that reads these facts.
	Decides(r *http.Request) bool

	// CheckSharing says why todos can have no editors, or returns nil.
	CheckSharing() error
	// Editors returns those of each todo.
	Editors(ctx context.Context, todoIDs []string) ([][]string, error)
	Share(ctx context.Context, todoID, subject string) error
	// Unshare with no subjects removes all of the todo's editors.
	Unshare(ctx context.Context, todoID string, subjects ...string) error
	// Forget removes every relationship of a todo that is gone.
	Forget(ctx context.Context, todoID string) error

	// People returns the first users after a subject id.
	People(ctx context.Context, after string, limit int) ([]Person, error)
	// Update sets some attributes, of a user who may be new. A nil value removes one.
	Update(ctx context.Context, subject string, attributes map[string]any) (Person, error)
	// Reset undoes every update of a user.
	Reset(ctx context.Context, subject string) error
}

// txTeam is a [Team] that can change its facts in a todo's transaction.
type txTeam interface {
	ShareTx(ctx context.Context, tx *gorm.DB, todoID, subject string) error
	ForgetTx(ctx context.Context, tx *gorm.DB, todoID string) error
}

// Person is a user of a [Team].
type Person struct {
	Subject    string         `json:"subject"`
	Attributes map[string]any `json:"attributes"`
	// Changed says that the user has been updated, and InFolder that a reset would keep them.
	Changed  bool `json:"changed"`
	InFolder bool `json:"inFolder"`
	// Version changes whenever the user does. In quotes, it is their ETag.
	Version string `json:"version,omitempty"`
}

// withTeam refuses a change that the request's PDP would never hear of.
func (h handlers) withTeam(c *gin.Context) {
	h.enforce.Authenticate(c)
	if !c.IsAborted() && !h.team.Decides(c.Request) {
		pep.Abort(c, refusal(http.StatusNotImplemented, "sharing and people need the built-in PDP, and another one is picked"))
	}
}
