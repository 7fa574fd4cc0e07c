package todo

import (
	"cmp"
	"crypto/rand"
	"net/http"

	"github.com/gin-gonic/gin"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"gorm.io/gorm"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep"
)

// Options are the application's settings. The zero value shows everyone every todo.
type Options struct {
	// VisibleAction is what a caller needs on a todo to learn that it exists.
	VisibleAction string
	// LinkSecret encrypts page links under VisibleAction. Without one, a link
	// works only in the process that made it.
	LinkSecret string
	// BasePath is what clients put before /todos, such as "/app". Page links
	// start with it.
	BasePath string
	// Team adds the routes for sharing todos and for changing users.
	Team Team
}

// Register adds the five routes, with the default [Options].
func Register(router gin.IRoutes, enforce *pep.Enforcer, store *Store, users Directory) {
	Options{}.Register(router, enforce, store, users)
}

// Register adds the five routes, and those of a [Team].
func (o Options) Register(router gin.IRoutes, enforce *pep.Enforcer, store *Store, users Directory) {
	h := handlers{enforce: enforce, store: store, users: withErrors(users), team: o.Team, basePath: o.BasePath}
	if o.VisibleAction != "" {
		h.toSee, h.cursors = []string{o.VisibleAction}, encryptedCursors(cmp.Or(o.LinkSecret, rand.Text()))
	}

	// A user's id may hold a slash, hence the wildcard.
	router.GET("/users/*id", enforce.Require("can_read_user", namedUser), h.user)
	router.GET("/todos", enforce.Require("can_read_todos", theList), h.list)
	router.POST("/todos", enforce.Require("can_create_todo", theList), h.create)
	router.PUT("/todos/:id", enforce.Require("can_update_todo", h.storedTodo), h.update)
	router.DELETE("/todos/:id", enforce.Require("can_delete_todo", h.storedTodo), h.delete)
	if o.Team == nil {
		return
	}
	router.PUT("/todos/:id/editors/*user", h.withTeam, enforce.Require("can_share_todo", h.sharedTodo), h.share)
	router.DELETE("/todos/:id/editors/*user", h.withTeam, enforce.Require("can_share_todo", h.sharedTodo), h.unshare)
	router.GET("/users", h.withTeam, enforce.Require("can_list_users", allUsers), h.people)
	router.PUT("/users/*id", h.withTeam, enforce.Require("can_update_user", h.userInPath), h.updateUser)
	router.POST("/user-resets", h.withTeam, enforce.Require("can_update_user", h.userInBody), h.resetUser)
}

type handlers struct {
	enforce  *pep.Enforcer
	store    *Store
	users    contextDirectory
	team     Team
	toSee    []string // The actions without which a todo is hidden.
	cursors  cursors
	basePath string
}

// theList is the fixed resource that the scenario uses for the list as a whole.
func theList(*gin.Context) (authzen.Resource, error) {
	return authzen.Resource{Type: "todo", ID: "todo-1"}, nil
}

type storedTodoKey struct{}

// storedTodo answers for a hidden todo as for one that does not exist.
func (h handlers) storedTodo(c *gin.Context) (authzen.Resource, error) {
	todo, err := h.store.get(c.Request.Context(), c.Param("id"))
	if err != nil {
		return authzen.Resource{}, err
	}
	c.Set(storedTodoKey{}, todo)
	resource, err := h.resourceOf(c.Request.Context(), todo)
	if err != nil {
		return resource, err
	}
	for _, action := range h.toSee {
		if seen, err := h.enforce.Allowed(c, action, []authzen.Resource{resource}); err != nil || !seen[0] {
			return resource, cmp.Or(err, errNotFound)
		}
	}
	return resource, nil
}

func (h handlers) create(c *gin.Context) {
	change, err := readChange(c)
	if err == nil && change.title == nil {
		err = refusal(http.StatusBadRequest, "Title is required")
	} else if err == nil {
		err = checkTitle(*change.title)
	}
	var owner string
	if err == nil {
		owner, err = h.ownerID(c)
	}
	if err != nil {
		pep.Abort(c, err)
		return
	}
	todo, err := h.store.create(c.Request.Context(), Todo{
		Title:     *change.title,
		Completed: change.completed != nil && *change.completed,
		OwnerID:   owner,
	})
	respond(c, todo, err)
}

func (h handlers) update(c *gin.Context) {
	stored := c.MustGet(storedTodoKey{}).(Todo)
	change, err := readChange(c)
	// The front end sends the title back, and an adopted one may break our limits.
	if err == nil && change.title != nil && *change.title != stored.Title {
		err = checkTitle(*change.title)
	}
	if err != nil {
		pep.Abort(c, err)
		return
	}
	todo, err := h.store.update(c.Request.Context(), stored.ID, change)
	respond(c, todo, err)
}

func (h handlers) delete(c *gin.Context) {
	ctx, id := c.Request.Context(), c.Param("id")
	var err error
	if team, ok := h.team.(txTeam); ok { // Whichever PDP is picked.
		err = h.store.withFacts(ctx, deleteTodo(id), func(tx *gorm.DB) error { return team.ForgetTx(ctx, tx, id) })
	} else if h.hasSharing() {
		err = h.deleteInSteps(c, id)
	} else {
		err = h.store.delete(ctx, id)
	}
	respond(c, struct{}{}, err)
}

// One damaged title in an adopted database must not fail the whole list.
var replyOptions = json.JoinOptions(jsontext.AllowInvalidUTF8(true), json.Deterministic(true))

// respond answers 200, the only success that the front end knows.
func respond(c *gin.Context, value any, err error) {
	var body []byte
	if err == nil {
		body, err = json.Marshal(value, replyOptions)
	}
	if err != nil {
		pep.Abort(c, err)
		return
	}
	c.Data(http.StatusOK, "application/json", body)
}
