BEGIN TRANSACTION;
CREATE TABLE answers (
    listener INTEGER NOT NULL REFERENCES listeners, step INTEGER NOT NULL, ratings TEXT NOT NULL,
    PRIMARY KEY (listener, step)
);
INSERT INTO "answers" VALUES(1,0,'[]');
INSERT INTO "answers" VALUES(1,1,'[{"listener": "Simulated", "page_number": 1, "song": "Caf\u00e9", "offset_db": 6, "repeat": 1, "page_s": 20.0, "comment": "", "submitted_at": "2026-12-21T09:39:58Z", "scale": "quality", "scale_min": 0, "scale_max": 100, "condition": "reference", "rating": 100, "position": 1, "is_hidden_reference": 1, "heard_s": 4.0}, {"listener": "Simulated", "page_number": 1, "song": "Caf\u00e9", "offset_db": 6, "repeat": 1, "page_s": 20.0, "comment": "", "submitted_at": "2026-12-21T09:39:58Z", "scale": "quality", "scale_min": 0, "scale_max": 100, "condition": "alpha", "rating": 40, "position": 2, "is_hidden_reference": 0, "heard_s": 5.0}]');
CREATE TABLE listeners (
    number INTEGER PRIMARY KEY, name TEXT NOT NULL, code TEXT NOT NULL UNIQUE,
    secret TEXT NOT NULL, began_at TEXT NOT NULL,
    name_key TEXT NOT NULL UNIQUE, fingerprint TEXT NOT NULL
);
INSERT INTO "listeners" VALUES(1,'Simulated','ABCDE-23456','3','2026-12-21T09:39:58Z','simulated','5e0f2581f33f5252df0d4cfedc8fa04c99942ebb1deee66235b91c4cb947c602');
COMMIT;
PRAGMA user_version = 1;
