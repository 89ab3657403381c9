BEGIN TRANSACTION;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT);
INSERT INTO "meta" VALUES('format','1');
CREATE TABLE runs (
    key TEXT PRIMARY KEY, inputs TEXT, outputs TEXT, error TEXT, code TEXT
);
INSERT INTO "runs" VALUES('08886dfe5a16ff12abc11f645ec35b98a0f6e0c15a0dd6c99f3254efaefd294f','{"run": 1, "seed": 925358375, "load": "light"}','{"y": 8.48}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('e17fc6e6457122b18ae12f9b27aa7e020ed94d6ccdc8cbba58f5d5ccdf119da0','{"run": 2, "seed": 356087316, "load": "light"}','{"y": 10.36}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('dfa5b88ebfd3d9fdf01755cf58fd1db1fbf361f8e67c90e81486f267a23234e1','{"run": 3, "seed": 187471434, "load": "light"}','{"y": 10.14}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('7454ceac4988838c3e7377ea171f10b21bb1be36bb9fd2bbd968f761a842b8cc','{"run": 4, "seed": 203921976, "load": "light"}','{"y": 8.77}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('57c2e511c8ca9a5793bf5ad792e10b3f7144028661f366cfbf919227cac1bd9e','{"run": 5, "seed": 1863498709, "load": "light"}','{"y": 8.78}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('bb238cf38d11ead20d61d320c576044058b40bcaed60e5b90eaa410c209dc462','{"run": 6, "seed": 138585839, "load": "heavy"}','{"y": 20.36}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('3a35d7d101a862820b4427ae84b74e21ccb88e97cbf5456cca2fe2e254ddbcde','{"run": 7, "seed": 755667027, "load": "heavy"}','{"y": 20.36}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('ae77f83fca5b7289a3a0bd4afd503db965ce2ed953a25075471456f006bbbbfe','{"run": 8, "seed": 859515120, "load": "heavy"}','{"y": 20.12}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('81eca06d6d5253c5d5328fffb5db798228fc1637825d17e09267134c19d18ecd','{"run": 9, "seed": 1557672799, "load": "heavy"}','{"y": 17.26}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
INSERT INTO "runs" VALUES('543f7c623ed5a00336be0be40280c3883ce85b9cc210364974ebb92324275b02','{"run": 10, "seed": 1128190508, "load": "heavy"}','{"y": 19.52}','','892240e8a67cd9d45b131817d37debaa5ca167f4197c83add87820caab1043d5');
COMMIT;
